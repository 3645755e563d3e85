#include "casestudy/read/export_file.hpp"
#include "casestudy/read/nested_formats.hpp"
#include "core/base/strings.hpp"
#include "core/io/json.hpp"

namespace driftmix::cgm {
namespace {

/// Uploaders write numbers as text too, and database dumps wrap them in an object of one key.
std::optional<double> number_in(const Json& entry, const char* key) {
  if (!entry.contains(key)) return std::nullopt;
  const Json& value = entry[key].is_object() && entry[key].size() == 1 ? entry[key].front() : entry[key];
  if (value.is_number()) return value.get<double>();
  return value.is_string() ? to_number(trim(value.get_ref<const std::string&>())) : std::nullopt;
}

/// The time of an entry on the wearer's clock, in seconds, and that clock's offset.
struct EntryTime {
  double local;
  UtcOffset offset;
};

std::optional<EntryTime> time_of(const Json& entry) {
  constexpr double most_minutes = 24 * 60;
  const bool has_text = entry.contains("dateString") && entry["dateString"].is_string();
  const auto written = has_text ? scan_date(entry["dateString"].get_ref<const std::string&>()) : std::nullopt;
  const int written_offset = written ? written->utc_offset.value_or(0) : 0;
  const double minutes = number_in(entry, "utcOffset").value_or(0);
  expect(std::abs(minutes) <= most_minutes, "'utcOffset' is not a number of minutes");
  const UtcOffset offset = minutes != 0 ? static_cast<UtcOffset>(60 * minutes) : written_offset;
  if (const auto date = number_in(entry, "date")) return EntryTime{*date / 1000 + offset, offset};
  const auto seconds = written && written->order ? written->local_seconds(DateOrder::ymd) : std::nullopt;
  if (!seconds) return std::nullopt;
  return written->utc_offset ? EntryTime{*seconds - written_offset + offset, offset}
                             : EntryTime{*seconds, unknown_offset};
}

}  // namespace

std::optional<FileContent> parse_nightscout(std::string_view text, const std::string& name) {
  constexpr double highest_reading = 1000;
  if (!contains(text, "\"sgv\"")) return std::nullopt;
  FileContent content{.layout = "Nightscout", .names_a_sensor = true};
  try {
    for (const Json& entry : json_records(text)) {
      ++content.rows;
      const auto glucose = number_in(entry, "sgv");
      const auto time = time_of(entry);
      const std::string type =
          entry.contains("type") && entry["type"].is_string() ? lower(trim(entry["type"].get<std::string>())) : "";
      if (entry.contains("isValid") && entry["isValid"] == Json(false)) {
        ++content.dropped["deleted"];
      } else if (!type.empty() && type != "sgv") {
        ++content.dropped[not_a_sensor_reading];
      } else if (!glucose) {
        expect(!entry.contains("sgv") || entry["sgv"].is_null() || entry["sgv"] == Json(""),
               fmt::format("entry {}: 'sgv' is not a number", content.rows));
        ++content.dropped["no sensor glucose"];
      } else if (*glucose <= highest_error_code || *glucose > highest_reading) {
        ++content.dropped[error_code];
      } else if (!time) {
        ++content.dropped["no time"];
      } else {
        expect(time->local > 1e8 && time->local < 1e10,
               fmt::format("entry {}: 'date' is not a time in milliseconds", content.rows));
        content.readings[""].push_back({static_cast<std::int64_t>(time->local), *glucose});
        content.offsets[""].push_back(time->offset);
      }
    }
  } catch (const InputError& error) {
    throw InputError("{}: {}", name, error.what());
  }
  return content;
}

}  // namespace driftmix::cgm
