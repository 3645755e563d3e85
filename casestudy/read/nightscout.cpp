#include "casestudy/read/export_file.hpp"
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

std::optional<double> local_seconds(const Json& entry) {
  const auto written = entry.contains("dateString") && entry["dateString"].is_string()
                           ? scan_date(entry["dateString"].get_ref<const std::string&>())
                           : std::nullopt;
  const int written_offset = written ? written->utc_offset.value_or(0) : 0;
  const double minutes = number_in(entry, "utcOffset").value_or(0);
  const double offset = minutes != 0 ? 60 * minutes : written_offset;
  if (const auto date = number_in(entry, "date")) return *date / 1000 + offset;
  const auto seconds = written && written->order ? written->local_seconds(DateOrder::ymd) : std::nullopt;
  if (!seconds) return std::nullopt;
  return written->utc_offset ? *seconds - written_offset + offset : *seconds;
}

/// An array, or one object per line as a database export has.
Json entries_of(std::string_view text) {
  if (text[text.find_first_not_of(" \t\r\n")] == '[') return parse_json(text);
  Json entries = Json::array();
  for (const std::string& line : split(text, '\n')) {
    if (line.find_first_not_of('\r') != std::string::npos) entries.push_back(parse_json(line));
  }
  return entries;
}

}  // namespace

std::optional<FileContent> parse_nightscout(std::string_view text, const std::string& name) {
  constexpr double least_reading = 39;  // Lower values are error codes.
  constexpr std::size_t max_bytes = std::size_t{512} << 20U;
  if (!contains(text, "\"sgv\"")) return std::nullopt;
  FileContent content{.layout = "Nightscout"};
  try {
    expect(text.size() <= max_bytes, "JSON may take at most 512 MiB; split it");
    for (const Json& entry : entries_of(text)) {
      ++content.rows;
      const auto glucose = number_in(entry, "sgv");
      const auto seconds = local_seconds(entry);
      const std::string type =
          entry.contains("type") && entry["type"].is_string() ? lower(trim(entry["type"].get<std::string>())) : "";
      if (!type.empty() && type != "sgv") {
        ++content.dropped["not a sensor reading (scan, fingerstick, event or setting)"];
      } else if (!glucose) {
        expect(!entry.contains("sgv") || entry["sgv"].is_null() || entry["sgv"] == Json(""),
               fmt::format("entry {}: 'sgv' is not a number", content.rows));
        ++content.dropped["no sensor glucose"];
      } else if (*glucose < least_reading || *glucose > 1000) {
        ++content.dropped["error code in place of glucose"];
      } else if (!seconds) {
        ++content.dropped["no time"];
      } else {
        expect(*seconds > 1e8 && *seconds < 1e10,
               fmt::format("entry {}: 'date' is not a time in milliseconds", content.rows));
        content.readings[""].push_back({static_cast<std::int64_t>(*seconds), *glucose});
      }
    }
  } catch (const InputError& error) {
    throw InputError("{}: {}", name, error.what());
  }
  return content;
}

}  // namespace driftmix::cgm
