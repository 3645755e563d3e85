
#include "core/base/indices.hpp"
#include "core/base/strings.hpp"
#include "core/data/frame.hpp"
#include "core/data/labels.hpp"

namespace driftmix {
namespace {

/// For each row, the place of its label among `names`.
Indices places_among(const std::vector<std::string>& names, const Labels& labels) {
  Indices places;
  for (const std::string& label : labels.names) places.push_back(find_label(names, label, "group"));
  return entries_at(places, labels.of_row);
}

}  // namespace

Groups Groups::of(const Labels& labels) {
  if (labels.size() > most_groups) {
    throw InputError("column '{}' has {} values, over the limit of {} groups; repeated measures take {}",
                     excerpt(labels.column), labels.size(), most_groups, option_name("subject"));
  }
  return labels.empty() ? Groups() : Groups{labels.column, labels.names};
}

std::vector<std::string> Groups::cell(const std::string& text) const { return std::vector(has_column() ? 1 : 0, text); }

std::string Groups::prefix(Index group) const {
  return names[group].empty() ? "" : fmt::format("group '{}': ", excerpt(names[group]));
}

Series Groups::placed(const Observations& data) const {
  Series series = data.series;
  if (has_column()) series.group = places_among(names, data.groups);
  return series;
}

std::vector<Indices> Groups::rows(const Observations& data) const {
  const Indices group_of = has_column() ? places_among(names, data.groups) : Indices();
  std::vector<Indices> members(size(), group_of.empty() ? all_indices(data.series.size()) : Indices());
  for (Index row = 0; row < count(group_of); ++row) members[group_of[row]].push_back(row);
  return members;
}

void Groups::each(Notes& notes, const std::function<void(Index, Notes&)>& work) const {
  for (Index group = 0; group < size(); ++group) {
    const std::size_t earlier = notes.size();
    const auto name_notes = [&] {
      for (std::size_t i = earlier; i < notes.size(); ++i)
        notes[i].insert(notes[i].starts_with(warning_mark) ? warning_mark.size() : 0, prefix(group));
    };
    try {
      work(group, notes);
    } catch (const InputError& error) {
      name_notes();
      throw InputError("{}{}", prefix(group), error.what());
    }
    name_notes();
  }
}

Frame Groups::stack(Notes& notes, const std::function<Frame(Index, Notes&)>& table) const {
  std::vector<Frame> parts;
  each(notes, [&](Index group, Notes& own) { parts.push_back(table(group, own)); });
  return has_column() ? stack_frames(column, names, parts) : parts[0];
}

}  // namespace driftmix
