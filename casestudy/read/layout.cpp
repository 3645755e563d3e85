#include "casestudy/read/layout.hpp"

#include <algorithm>

#include "casestudy/read/records.hpp"
#include "core/base/strings.hpp"

namespace driftmix::cgm {
namespace {

using Headings = std::vector<std::string>;

std::string key_of(std::string_view heading) {
  std::string key;
  for (const char c : lower(heading.substr(0, heading.find_first_of("([")))) {
    if (is_letter(c) || is_digit(c)) key += c;
  }
  for (const std::string_view unit : {"mgdl", "mmoll", "mmol"}) {
    if (key.ends_with(unit) && key != unit) return key.substr(0, key.size() - unit.size());
  }
  return key;
}

template <class Predicate>
Column first_where(const Headings& headings, Predicate matches) {
  const auto found = std::ranges::find_if(headings, matches);
  return found == headings.end() ? Column() : Column(found - headings.begin());
}

bool is_level(const std::string& heading) { return unit_factor(heading) && !contains(lower(heading), "/min"); }

std::optional<Layout> clarity(const Headings& headings) {
  const Column time =
      first_where(headings, [](const std::string& heading) { return contains(lower(heading), "thh:mm:ss"); });
  const Column glucose = first_where(headings, is_level);
  if (!time || !glucose) return std::nullopt;
  Column type = find_heading(headings, {"eventtype", "ereignisart", "tipodeevento"});
  if (!type && *time + 1 < *glucose) type = *time + 1;
  return Layout{.name = "Dexcom Clarity",
                .glucose = *glucose,
                .time = *time,
                .id = find_id_column(headings),
                .type = type,
                .reading_types = {"egv", "vge", "niveles estimados de glucosa"}};
}

/// In every language, the time and the record type come just before the historic and the scanned glucose.
std::optional<Layout> libreview(const Headings& headings) {
  const Column glucose = first_where(headings, [](const std::string& heading) {
    const std::string text = lower(heading);
    return is_level(heading) && (contains(text, "histor") || contains(text, "verlauf") || contains(text, "storic"));
  });
  const Column level = glucose ? glucose : first_where(headings, is_level);
  const bool usual_places =
      level && *level == 4 && headings.size() >= 19 && headings.size() <= 24 && is_level(headings[5]);
  if (!glucose && !usual_places) return std::nullopt;
  Column type = find_heading(
      headings, {"recordtype", "aufzeichnungstyp", "gegevenstype", "typedenregistrement", "tipoderegistro"});
  Column time =
      find_heading(headings, {"devicetimestamp", "metertimestamp", "time", "gertezeitstempel", "tijdstempelapparaat"});
  if (!type && *level >= 2) type = *level - 1;
  if (!time && *level >= 2) time = *level - 2;
  if (!time) return std::nullopt;
  // The desktop program's export numbers its rows in an `ID` column, just before the time.
  const Column id = find_id_column(headings);
  const bool row_numbers = id && *id + 1 == *time && key_of(headings[*id]) == "id";
  return Layout{.name = "LibreView",
                .glucose = *level,
                .time = *time,
                .id = row_numbers ? Column() : id,
                .type = type == time ? Column() : type,
                .reading_types = {"0"}};
}

/// Any table that names its columns plainly: CareLink, Jaeb releases, iglu, and people's own.
std::optional<Layout> named_columns(const Headings& headings) {
  const Column sensor = find_heading(
      headings, {"sensorglucose", "sensorglukose", "sensorglucosewaarde", "glucosedelsensor", "glucoseducapteur"});
  const Column glucose = sensor ? sensor
                                : find_heading(headings, {"gl", "glucosevalue", "glucose", "cgm", "cgmvalue", "sgv",
                                                          "gluc", "glucoselevel", "sg", "value"});
  const Column days =
      find_heading(headings, {"devicedttmdaysfromenroll", "devicedaysfromenroll", "devicedtdaysfromenroll"});
  const Column date = days ? days : find_heading(headings, {"date", "datum", "fecha", "devicedt"});
  const Column clock = find_heading(headings, {"devicetm", "time", "zeit", "uhrzeit", "tijd", "hora", "heure"});
  const Column stamp = find_heading(
      headings, {"devicedttm", "datadttm", "timestamp", "datetime", "displaytime", "datestring", "time", "date"});
  if (!glucose || !((date && clock) || stamp)) return std::nullopt;
  const bool split_time = date && clock && (!stamp || stamp == clock || sensor || days);
  const Column id = find_id_column(headings);
  const bool jaeb = find_heading(headings, {"ptid"}).has_value();
  // Clarity's pair of event columns marks its calibrations, whatever became of its other headings.
  const bool clarity_events = find_heading(headings, {"eventsubtype"}).has_value();
  return Layout{.name = sensor && !id ? "CareLink"
                        : jaeb        ? "Jaeb"
                                      : "table",
                .glucose = *glucose,
                .time = split_time ? *date : *stamp,
                .clock = split_time ? clock : Column(),
                .adjusted_time = find_heading(headings, {"datadttmadjusted"}),
                .relative_days = split_time && days,
                .id = id,
                .type = find_heading(headings, {clarity_events ? "eventtype" : "recordtype"}),
                .reading_types = {"cgm", "egv", "sgv", "0"},
                .limit_flag = find_heading(headings, {"highlowindicator"}),
                .unit = find_heading(headings, {"units", "unit", "glucoseunits", "glucoseunit"})};
}

}  // namespace

std::optional<double> unit_factor(std::string_view text) {
  const std::string lowered = lower(text);
  if (contains(lowered, "mmol")) return mg_dl_per_mmol_l;
  for (const char* spelling : {"mg/dl", "mgdl", "mg_dl", "mg.dl"}) {
    if (contains(lowered, spelling)) return 1;
  }
  return std::nullopt;
}

Column find_heading(const Headings& headings, const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    if (const Column column =
            first_where(headings, [&](const std::string& heading) { return key_of(heading) == name; }))
      return column;
  }
  return std::nullopt;
}

std::string plain_id(std::string id) {
  for (std::size_t at = 0; (at = id.find("\u00a0", at)) != std::string::npos;) id.replace(at, 2, 1, ' ');
  return id.ends_with(".0") && to_number(id) ? id.substr(0, id.size() - 2) : id;
}

Column find_id_column(const Headings& headings) {
  const Column column = find_heading(headings, {"ptid", "subjectid", "usubjid", "participantid", "patientid",
                                                "deidentid", "id", "subject", "participant"});
  return column && headings[*column] == "_id" ? Column() : column;  // Nightscout numbers its rows so.
}

std::optional<Layout> recognise_layout(const Headings& headings) {
  if (headings.size() > 500) return std::nullopt;
  for (const auto recognise : {clarity, libreview, named_columns}) {
    if (auto layout = recognise(headings)) {
      layout->to_mg_dl = unit_factor(headings[layout->glucose]);
      return layout;
    }
  }
  return std::nullopt;
}

}  // namespace driftmix::cgm
