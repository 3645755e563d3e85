#include "casestudy/read/nested_formats.hpp"

#include <algorithm>
#include <set>

#include "core/base/strings.hpp"
#include "core/io/archive.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/xml.hpp"

namespace driftmix::cgm {
namespace {

/// Database dumps wrap a number in an object of one key, such as `$numberLong`.
std::string cell_of(const Json& value) {
  if (value.is_object() && value.size() == 1 && value.begin().key().starts_with('$')) return cell_of(value.front());
  if (value.is_string()) return excerpt(value.get_ref<const std::string&>(), 200);
  if (value.is_boolean()) return value.dump();
  return value.is_number() ? fmt::format("{}", value.get<double>()) : "";
}

/// A list of readings ranks above any other, and else a longer list above a shorter.
std::pair<bool, std::size_t> rank_of_list(const Json& list) {
  const bool has_readings = !list.empty() && (list[0].contains("sg") || list[0].contains("sgv"));
  return {has_readings, list.size()};
}

/// Looks in the objects inside `part` too, and in text that spells a list, as a CareLink client leaves its readings.
void find_best_list(Json& part, Json& best) {
  if (part.is_string() && part.get_ref<const std::string&>().starts_with("[{") &&
      Json::accept(part.get_ref<const std::string&>()))
    part = parse_json(part.get<std::string>());
  if (part.is_object()) {
    for (Json& value : part) find_best_list(value, best);
  } else if (part.is_array() && rank_of_list(part) > rank_of_list(best)) {
    best = std::move(part);
  }
}

Json list_in(Json whole) {
  Json best = Json::array();
  find_best_list(whole, best);
  return best.empty() ? Json::array({std::move(whole)}) : best;
}

/// The records of a JSON array, of an object that holds one, or of a text with one object on each line.
Json json_records(std::string_view text) {
  constexpr std::size_t max_bytes = std::size_t{512} << 20U;
  expect(text.size() <= max_bytes, "JSON may take at most 512 MiB; split it");
  const bool is_list = text[text.find_first_not_of(" \t\r\n")] == '[';
  if (is_list) return parse_json(text);
  if (!contains(text, "}\n{") && !contains(text, "}\r\n{")) return list_in(parse_json(text));
  Json records = Json::array();
  for (const std::string& line : split(text, '\n')) {
    if (line.find_first_not_of('\r') != std::string::npos) records.push_back(parse_json(line));
  }
  return records;
}

}  // namespace

std::string json_as_csv(std::string_view text, const std::string& name) {
  constexpr std::size_t most_keys = 500;
  const auto mentions = [&](std::string_view word) { return contains(text, word); };
  if (std::ranges::none_of(std::array{"\"cbg\"", "lucose", "mg/dL", "mmol/L", "\"gl\"", "\"sgs\"", "\"sgv\""},
                           mentions))
    return "";
  try {
    const Json records = json_records(text);
    std::set<std::string> seen;
    for (const Json& record : records) {
      for (auto entry = record.begin(); record.is_object() && entry != record.end(); ++entry) {
        if (!seen.contains(entry.key()) && !cell_of(*entry).empty()) seen.insert(entry.key());
      }
    }
    if (seen.empty() || seen.size() > most_keys) return "";
    Allowance("its table", text.size()).spend(records.size() * seen.size());
    const std::vector<std::string> keys(seen.begin(), seen.end());
    CsvWriter table(keys);
    std::vector<std::string> cells(keys.size());
    for (const Json& record : records) {
      std::ranges::transform(keys, cells.begin(),
                             [&](const std::string& key) { return record.contains(key) ? cell_of(record[key]) : ""; });
      table.row(cells);
    }
    return table.text();
  } catch (const InputError& error) {
    throw InputError("{}: {}", name, error.what());
  }
}

std::string ohio_as_csv(std::string_view text, const std::string& name) {
  if (!contains(text, "<glucose_level")) return "";
  CsvWriter table("id", "time", "record type", "glucose (mg/dL)");
  std::string patient;
  std::string_view kind;
  const auto open = [&](const XmlElement& element) {
    if (element.name == "patient") patient = excerpt(element["id"]);
    if (element.name == "glucose_level") kind = "CGM";
    if (element.name == "finger_stick") kind = "fingerstick";
    if (element.name == "event" && !kind.empty()) table.row(patient, element["ts"], kind, element["value"]);
  };
  const auto close = [&](std::string_view element) {
    if (element != "event") kind = {};
  };
  walk_xml(text, name, {.open = open, .close = close});
  return table.text();
}

}  // namespace driftmix::cgm
