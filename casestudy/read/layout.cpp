#include "casestudy/read/layout.hpp"

#include <algorithm>

#include "casestudy/read/records.hpp"
#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/estimation/options.hpp"
#include "core/io/headings.hpp"

namespace driftmix::cgm {
namespace {

/// A row of headings, with the keys by which they are matched.
struct Header {
  const Headings& headings;
  std::vector<std::string> keys;

  explicit Header(const Headings& row);
  [[nodiscard]] Column find(std::string_view patterns) const { return find_key(keys, patterns); }
  /// Whether a heading names a unit of glucose, and not one of its rate.
  [[nodiscard]] bool is_level(std::size_t column) const {
    return column < keys.size() && unit_factor(headings[column]) && !squashed(headings[column]).ends_with("min");
  }
  [[nodiscard]] Column first_level() const;
};

/// The heading without its unit or date format, which stands in brackets until R or janitor rewrites it.
std::string key_of(std::string_view heading) {
  std::string key = squashed(heading.substr(0, heading.find_first_of("([")));
  for (const std::string_view remark : {"mgdl", "mmol", "yyyy", "jjjj", "aaaa"}) {
    if (const std::size_t at = key.find(remark); at != std::string::npos && at > 0) key.resize(at);
  }
  return key;
}

Header::Header(const Headings& row) : headings(row) { std::ranges::transform(row, std::back_inserter(keys), key_of); }

Column Header::first_level() const {
  for (std::size_t column = 0; column < keys.size(); ++column) {
    if (is_level(column)) return column;
  }
  return std::nullopt;
}

/// Clarity writes the date format into its time's heading in every language, and the event type follows that.
bool locate_clarity(const Header& header, Layout& layout) {
  const auto time = std::ranges::find_if(
      header.headings, [](const std::string& heading) { return squashed(heading).ends_with("thhmmss"); });
  const Column glucose = header.first_level();
  if (time == header.headings.end() || !glucose) return false;
  layout.time = time - header.headings.begin();
  layout.glucose = *glucose;
  if (layout.time + 1 < layout.glucose) layout.type = layout.time + 1;
  return true;
}

/// In every language, LibreView's time and record type come just before its historic and its scanned glucose.
bool locate_libreview(const Header& header, Layout& layout) {
  constexpr std::size_t columns_from_glucose = 15;
  Column glucose = header.find("*histor* *verlauf* *storic*");
  if (!glucose || !header.is_level(*glucose)) {
    glucose = header.first_level();
    const bool usual_places =
        glucose && header.is_level(*glucose + 1) && *glucose + columns_from_glucose <= header.keys.size();
    if (!usual_places || header.find("*sensorgl*")) return false;
  }
  const Column time = header.find("devicetimestamp metertimestamp timestamp time *zeitstempel tijdstempelapparaat");
  if (!time && *glucose < 2) return false;
  layout.glucose = *glucose;
  layout.time = time.value_or(*glucose - 2);
  if (layout.time + 1 < layout.glucose) layout.type = layout.glucose - 1;
  return true;
}

bool locate_by_stems(const Header& header, Layout& layout);

/// One kind of export. Patterns are those of `matches`, and the earlier one wins.
struct LayoutRule {
  std::string_view name;
  std::string_view glucose{};  ///< The heading of the readings.
  Evidence evidence = Evidence::sensor;
  std::string_view marker{};  ///< Another heading that it must have.
  std::string_view time{};    ///< In place of the usual headings.
  std::string_view date{};
  /// For one whose headings are translated: finds the glucose, the time and the kind by their places.
  bool (*locate)(const Header&, Layout&) = nullptr;
};

constexpr std::string_view plain_glucose =
    "gl glucosevalue glucose gluc glc glu glucoselevel glucosereading glucosereadings glucoseconcentration glukose "
    "glukosewert glucosa glucemia glycemie glycmie glicemia bloodglucose bloodglucosevalue bloodsugar bg bgvalue";
constexpr std::string_view any_value = "value readings reading readingscgmbgm result measurement";

/// The first that fits is taken.
const std::vector<LayoutRule> layout_rules{
    {.name = "Juggluco", .glucose = "mgdl mmoll", .marker = "sensorid", .time = "*thhmmss unixtime"},
    {.name = "Dexcom Clarity", .locate = locate_clarity},
    {.name = "LibreView", .locate = locate_libreview},
    {.name = "CareLink",
     .glucose = "sensorglucose sensorglukose sensorglucosewaarde glucosedelsensor glucoseducapteur",
     .marker = "index"},
    {.name = "Glooko", .glucose = "cgmglu* *cgm", .marker = "serialnumber seriennummer"},
    {.name = "xDrip", .glucose = "udtcgms", .date = "day"},
    {.name = "Nightscout", .glucose = "sgv"},
    {.name = "Jaeb",
     .glucose = "glucosevalue glucose cgm cgmvalue gl sensorglucose",
     .evidence = Evidence::glucose,
     .marker = "ptid"},
    {.name = "Jaeb", .glucose = "value", .evidence = Evidence::none, .marker = "ptid"},
    {.name = "CDISC", .glucose = "lbstresn lborres", .evidence = Evidence::glucose, .time = "lbdtc"},
    {.name = "Tandem",
     .glucose = "readings*",
     .evidence = Evidence::none,
     .marker = "description",
     .time = "eventdatetime"},
    {.name = "table", .glucose = "sensorglu* glucosedelsensor glucoseducapteur cgmglu* cgm cgmvalue cgmreading egv sg"},
    {.name = "table", .glucose = plain_glucose, .evidence = Evidence::glucose},
    {.name = "Tidepool", .glucose = "value", .evidence = Evidence::none, .marker = "deviceid timezoneoffset zulutime"},
    {.name = "table", .glucose = any_value, .evidence = Evidence::none},
    {.name = "table", .glucose = "mgdl mmoll", .evidence = Evidence::glucose},
    {.name = "table", .evidence = Evidence::glucose, .locate = locate_by_stems}};

// Times on the wearer's clock come before those in UTC.
constexpr std::string_view stamp_headings =
    "devicedttm datadttm localtime localdatetime displaytime glucosedisplaytime timestamp datetime eventdatetime "
    "datestring lbdtc devicetime time date ts zeitstempel zulutime utctime *timestamp* *datetime* unixtime epoch";
constexpr std::string_view date_headings = "date datum fecha devicedt eventdate eventdatestr";
constexpr std::string_view clock_headings = "devicetm time zeit uhrzeit tijd hora heure eventtime eventtimestr";
constexpr std::string_view relative_day_headings =
    "devicedttmdaysfromenroll devicedaysfromenroll devicedtdaysfromenroll";
constexpr std::string_view kind_headings =
    "recordtype eventtype ereignisart tipodeevento aufzeichnungstyp gegevenstype typedenregistrement tipoderegistro "
    "lbtestcd tidepooldatatype datatype readingtype measurementtype recordkind typeofreading typeofrecord "
    "typeofmeasurement type kind";
constexpr std::string_view offset_headings =
    "timezoneoffset utcoffset tzoffset gmtoffset timezoneoffset* utcoffset* tz timezone";
constexpr std::string_view unit_headings = "units unit glucoseunits glucoseunit unitmeasure* unitofmeasure* lbstresu";

/// Only the columns whose whole headings are, or are not, like `patterns`.
Header narrowed(Header header, std::string_view patterns, bool are_wanted) {
  for (std::size_t column = 0; column < header.keys.size(); ++column) {
    if (matches(squashed(header.headings[column]), patterns) != are_wanted) header.keys[column].clear();
  }
  return header;
}

bool locate_time_among(const Header& header, const LayoutRule& rule, Layout& layout) {
  const Column days = header.find(relative_day_headings);
  const Column date = days ? days : header.find(rule.date.empty() ? date_headings : rule.date);
  const Column clock = header.find(clock_headings);
  const Column stamp = header.find(rule.time.empty() ? stamp_headings : rule.time);
  const bool split_time = date && clock && (!stamp || stamp == clock || days || rule.name == "CareLink");
  if (!split_time && !stamp) return false;
  layout.time = split_time ? *date : *stamp;
  layout.clock = split_time ? clock : Column();
  layout.relative_days = split_time && days;
  return true;
}

/// The wearer's clock wins over UTC, whatever the order of the columns.
bool locate_time(const Header& header, const LayoutRule& rule, Layout& layout) {
  Header local = narrowed(header, "*local*", true);
  for (std::string& key : local.keys) {
    if (const std::size_t at = key.find("local"); at != std::string::npos) key.erase(at, 5);
  }
  const Header not_in_utc = narrowed(header, "*utc* *zulu* *gmt*", false);
  if (!locate_time_among(local, rule, layout) && !locate_time_among(not_in_utc, rule, layout))
    return locate_time_among(header, rule, layout);
  Header others = header;
  others.keys[layout.time].clear();
  if (!layout.clock) layout.spare_time = others.find("zulutime utctime time timestamp");
  return true;
}

/// For headings that people write: some words with glucose among them, and a time such as "measured at".
bool locate_by_stems(const Header& header, Layout& layout) {
  const Column with_unit = narrowed(header, "*mgdl *mmoll", true).find("*gluc* *gluk* *glyc* *glic* *sugar*");
  const Column glucose = with_unit ? with_unit : header.find("*glucose");
  if (!glucose || matches(header.keys[*glucose], "*fasting* *baseline* *mean* *average* *target*")) return false;
  layout.glucose = *glucose;
  const std::string times = fmt::format("{} *edat *edon takenat *time", stamp_headings);
  return locate_time(header, {.name = "table", .time = times}, layout);
}

std::optional<Layout> apply_rule(const Header& header, const LayoutRule& rule) {
  Layout layout{.name = std::string(rule.name), .evidence = rule.evidence};
  if (rule.locate != nullptr) return rule.locate(header, layout) ? std::optional(layout) : std::nullopt;
  const Column glucose = header.find(rule.glucose);
  if (!glucose || (!rule.marker.empty() && !header.find(rule.marker)) || !locate_time(header, rule, layout))
    return std::nullopt;
  layout.glucose = *glucose;
  return layout;
}

std::optional<Layout> first_rule_that_fits(const Header& header) {
  for (const LayoutRule& rule : layout_rules) {
    if (auto layout = apply_rule(header, rule)) return layout;
  }
  return std::nullopt;
}

/// The layout once the user's columns for the glucose and the time bear the usual headings.
std::optional<Layout> layout_as_named(const Headings& headings, const ColumnNames& names) {
  const Column glucose = names.find("glucose", headings);
  const Column time = names.find("time", headings);
  const Column date = names.find("date", headings);
  Header header(headings);
  std::optional<Layout> layout = first_rule_that_fits(header);
  if (!layout && time) {
    header.keys[*time] = "devicedttm";
    layout = first_rule_that_fits(header);
  }
  if (!layout && glucose) {
    header.keys[*glucose] = "cgm";
    layout = first_rule_that_fits(header);
  }
  if (!layout) return std::nullopt;
  if (glucose) {
    layout->glucose = *glucose;
    layout->evidence = Evidence::sensor;
  }
  if (date) {
    layout->clock = time ? time : header.find(clock_headings);
    layout->time = *date;
  } else if (time && time != layout->clock && time != layout->time) {
    layout->clock.reset();
    layout->time = *time;
    layout->relative_days = false;
  }
  return layout;
}

}  // namespace

ColumnNames ColumnNames::parse(const std::vector<std::string>& words) {
  const std::vector<std::string> roles{"id",      "time", "glucose", "date", "kind",
                                       "reading", "unit", "offset",  "arm",  "start"};
  ColumnNames names;
  for (const auto& [role, name] : parse_settings(words)) {
    if (std::ranges::count(roles, lower(role)) == 0)
      throw unknown_name("role in " + option_name("columns"), role, roles);
    names.of_role[lower(role)] = name;
  }
  return names;
}

bool ColumnNames::is_none(const std::string& role) const { return has(role) && lower(of_role.at(role)) == "none"; }

Column ColumnNames::find(const std::string& role, const Headings& headings) const {
  if (!has(role)) return std::nullopt;
  const std::string& name = of_role.at(role);
  auto found = std::ranges::find(headings, name);
  if (found == headings.end() && !squashed(name).empty()) found = std::ranges::find(headings, squashed(name), squashed);
  if (found != headings.end()) return found - headings.begin();
  const double number = to_number(name).value_or(0);
  if (number >= 1 && number <= static_cast<double>(headings.size())) return static_cast<std::size_t>(number) - 1;
  return squashed(name).empty() ? std::nullopt : find_heading(headings, {squashed(name)});
}

std::optional<double> unit_factor(std::string_view text) {
  const std::string key = squashed(text);
  if (contains(key, "mmol")) return mg_dl_per_mmol_l;
  return contains(key, "mgdl") ? std::optional(1.0) : std::nullopt;
}

Column find_heading(const Headings& headings, const std::vector<std::string>& names) {
  return Header(headings).find(fmt::format("{}", fmt::join(names, " ")));
}

std::string plain_id(std::string id) {
  for (std::size_t at = 0; (at = id.find("\u00a0", at)) != std::string::npos;) id.replace(at, 2, 1, ' ');
  return id.ends_with(".0") && to_number(id) ? id.substr(0, id.size() - 2) : id;
}

Column find_id_column(const Headings& headings) {
  Header header(headings);
  for (std::size_t column = 0; column < headings.size(); ++column) {
    if (headings[column] == "_id") header.keys[column].clear();  // Nightscout numbers its rows so.
  }
  return header.find(
      "ptid subjectid usubjid participantid patientid deidentid id subject participant subjid subj pid patient "
      "personid userid subjectn* subjectcode participantn* participantcode patientnumber patientno patientcode "
      "recordid");
}

bool has_time_heading(const Headings& cells) {
  const Header header(cells);
  return header.find(stamp_headings) || header.find(date_headings) || header.find("*datetime");
}

std::optional<Layout> recognise_layout(const Headings& headings, const ColumnNames& names) {
  constexpr std::size_t most_headings = 500;
  if (headings.size() > most_headings) return std::nullopt;
  std::optional<Layout> layout = layout_as_named(headings, names);
  if (!layout) return std::nullopt;
  const Header header(headings);
  const auto named_or = [&](const char* role, Column usual) {
    const Column named = names.find(role, headings);
    return named || names.is_none(role) ? named : usual;
  };
  const Column kind = header.find(layout->name == "Tandem" ? "description" : kind_headings);
  layout->id = named_or("id", find_id_column(headings));
  layout->type = named_or("kind", kind ? kind : layout->type);
  layout->unit = named_or("unit", header.find(unit_headings));
  layout->offset = named_or("offset", header.find(offset_headings));
  layout->id_is_settled = names.is_none("id") || names.find("id", headings);
  layout->type_is_settled = names.is_none("kind") || names.find("kind", headings);
  if (layout->name == "LibreView" || (kind && header.keys[*kind] == "recordtype")) layout->reading_types = {"0"};
  layout->adjusted_time = header.find("datadttmadjusted");
  layout->result_text = layout->name == "CDISC" ? header.find("lbstresc") : Column();
  layout->specimen = header.find("lbspec specimen");
  layout->limit_flag = header.find("highlowindicator");
  layout->to_mg_dl = unit_factor(headings[layout->glucose]);
  layout->original = names.has("glucose") ? Column() : header.find("lborres");
  layout->original_unit = header.find("lborresu");
  layout->clock_error = header.keys[layout->time] == "devicetime" ? header.find("conversionoffset") : Column();
  layout->instant = header.keys[layout->time] == "datestring" && !names.has("time") ? header.find("date") : Column();
  layout->validity = header.find("isvalid");
  layout->device = header.find("device");
  return layout;
}

}  // namespace driftmix::cgm
