#pragma once

#include <filesystem>

#include "analysis/groups/subject_curves.hpp"

namespace driftmix {

/// All that a model file can hold: a model for each group, or just one, and the curves of the subjects.
struct GroupedModel {
  std::string column{};                 ///< That of the groups. It is empty if there is just one model.
  std::vector<std::string> groups{""};  ///< The name of each model.
  std::vector<Model> models{};
  SubjectCurves subjects{};

  [[nodiscard]] static GroupedModel load(const std::filesystem::path& path);
  [[nodiscard]] static GroupedModel deserialise(std::string_view text);
  void save(const std::filesystem::path& path) const;
  [[nodiscard]] std::string serialise() const;

  [[nodiscard]] bool has_groups() const { return !column.empty(); }
  [[nodiscard]] const Columns& columns() const { return models.at(0).columns(); }
  /// One group's model and subjects. Throws InputError if there is no such group.
  [[nodiscard]] GroupedModel only(const std::string& group) const;
  /// The one model. Throws InputError if there are groups to choose from.
  [[nodiscard]] const Model& single() const;
  [[nodiscard]] GroupedModel extrapolating() const;
};

/// Fits a model to each of the groups of `data`, or to all of it. If the method has fixed components, the groups share
/// them, and each subject gets a curve of their weights.
[[nodiscard]] GroupedModel fit_groups(const Method& method, const NamedSeries& data, const FitRequest& request,
                                      Notes& notes);

/// What each fit chose, and why it stopped.
void note_choices(const GroupedModel& model, Notes& notes);

/// Calls `work` for one group, whose name then stands before its errors and its notes.
void within_group(const std::string& name, Notes& notes, const std::function<void(Notes&)>& work);
/// The rows of each group. Throws InputError for over 1,000 groups.
[[nodiscard]] std::vector<Series> split_by_group(const NamedSeries& data);

}  // namespace driftmix
