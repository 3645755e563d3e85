#include "core/data/labels.hpp"

#include <algorithm>
#include <map>

#include "core/base/error.hpp"
#include "core/base/indices.hpp"
#include "core/base/strings.hpp"

namespace driftmix {
namespace {

/// What the spellings of one level share. In a genotype, whose letters come in pairs, the case is the information.
std::string level_key(const std::string& name) {
  if (name.ends_with(".0") && to_number(name)) return name.substr(0, name.size() - 2);
  std::string letters = name;
  std::erase_if(letters, [](char c) { return c == ' ' || c == '/'; });
  const std::string small = lower(letters);
  bool is_genotype = small.size() % 2 == 0;
  for (std::size_t i = 0; is_genotype && i < small.size(); i += 2)
    is_genotype = is_letter(small[i]) && small[i] == small[i + 1];
  return is_genotype ? letters : folded(name);
}

}  // namespace

bool is_missing_label(std::string_view cell) {
  static constexpr std::array marks{"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "."};
  return std::ranges::find(marks, trim(cell)) != marks.end();
}

Labels Labels::of(std::string column, const std::vector<std::string>& cells) {
  std::vector<std::string> known = cells;
  std::ranges::replace_if(known, is_missing_label, "");
  return verbatim(std::move(column), known);
}

Labels Labels::verbatim(std::string column, const std::vector<std::string>& cells) {
  const auto key = [](std::string_view name) { return std::pair(to_number(name).value_or(HUGE_VAL), name); };
  std::map<std::pair<double, std::string_view>, Index> places;
  for (const std::string& cell : cells) {
    if (!trim(cell).empty()) places[key(trim(cell))];
  }
  Labels labels{std::move(column)};
  for (auto& [name, place] : places) {
    place = labels.size();
    labels.names.emplace_back(name.second);
  }
  for (const std::string& cell : cells) labels.of_row.push_back(trim(cell).empty() ? -1 : places.at(key(trim(cell))));
  return labels;
}

Labels Labels::select(const Indices& rows) const {
  std::vector<std::string> cells;
  for (std::size_t i = 0; i < rows.size() && !empty(); ++i)
    cells.push_back(of_row[rows[i]] < 0 ? "" : names[of_row[rows[i]]]);
  return verbatim(column, cells);
}

std::vector<Indices> Labels::rows() const {
  std::vector<Indices> members(names.size());
  for (Index row = 0; row < count(of_row); ++row) {
    if (of_row[row] >= 0) members[of_row[row]].push_back(row);
  }
  return members;
}

Labels Labels::as_levels(Notes& notes) const {
  const std::vector<Indices> members = rows();
  std::vector<std::string> keys;
  std::ranges::transform(names, std::back_inserter(keys), level_key);
  std::vector<std::string> cells(of_row.size());
  for (const Indices& alike : rows_by(size(), [&](Index name) { return std::string_view(keys[name]); })) {
    const Index usual = std::ranges::max(alike, {}, [&](Index name) { return members[name].size(); });
    for (const Index name : alike) {
      for (const Index row : members[name]) cells[row] = names[usual];
      if (name != usual)
        notes.push_back(
            fmt::format("in '{}', took '{}' for '{}'", excerpt(column), excerpt(names[name]), excerpt(names[usual])));
    }
  }
  return verbatim(column, cells);
}

std::optional<Index> place_of_label(const std::vector<std::string>& names, const std::string& name) {
  auto found = std::ranges::find(names, trim(name));
  if (found == names.end()) found = std::ranges::find(names, unguarded(trim(name)));
  if (const auto number = to_number(trim(name)); number && found == names.end())
    found = std::ranges::find_if(names, [&](const std::string& other) { return to_number(other) == number; });
  if (found == names.end()) found = std::ranges::find(names, level_key(name), level_key);
  return found == names.end() ? std::nullopt : std::optional<Index>(found - names.begin());
}

Index find_label(const std::vector<std::string>& names, const std::string& name, std::string_view kind) {
  if (const std::optional<Index> place = place_of_label(names, name)) return *place;
  constexpr Index most_listed = 30;
  if (count(names) > most_listed) throw InputError("there is no {} '{}'", kind, excerpt(name));
  throw unknown_name(kind, name, names);
}

}  // namespace driftmix
