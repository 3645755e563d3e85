#pragma once

#include "analysis/fitting/fitting.hpp"
#include "analysis/groups/subject_curves.hpp"
#include "core/model/model_file.hpp"

namespace driftmix {

/// A `Model`, taken apart into one for each of its groups.
struct GroupedModel {
  std::string column{};
  std::vector<std::string> groups{""};
  std::vector<Model> models{};
  SubjectCurves subjects{};

  [[nodiscard]] static GroupedModel of(const Model& model) {
    GroupedModel apart{model.groups().column, model.groups().names, {}, model.subjects()};
    for (Index group = 0; group < model.groups().size(); ++group) apart.models.push_back(model.member(group));
    return apart;
  }
  [[nodiscard]] Model whole() const { return {Groups{column, groups}, models, subjects}; }

  [[nodiscard]] static GroupedModel load(const std::filesystem::path& path) { return of(load_model(path)); }
  [[nodiscard]] static GroupedModel deserialise(std::string_view text) { return of(deserialise_model(text)); }
  void save(const std::filesystem::path& path) const { save_model(whole(), path); }
  [[nodiscard]] std::string serialise() const { return serialise_model(whole()); }
  [[nodiscard]] bool has_groups() const { return !column.empty(); }
  [[nodiscard]] const Columns& columns() const { return models.at(0).columns(); }
  [[nodiscard]] GroupedModel only(const std::string& group) const { return of(whole().only(group)); }
  [[nodiscard]] const Model& single() const {
    if (has_groups()) (void)whole().process();  // It asks for a choice.
    return models.at(0);
  }
  [[nodiscard]] GroupedModel extrapolating() const { return of(whole().extrapolating()); }
};

[[nodiscard]] inline GroupedModel fit_groups(const Method& method, const NamedSeries& data, const FitRequest& request,
                                             Notes& notes) {
  return GroupedModel::of(fit(method, data, request, notes));
}

inline void note_choices(const GroupedModel& model, Notes& notes) {
  std::ranges::copy(choices_of(model.whole()), std::back_inserter(notes));
}

inline void within_group(const std::string& name, Notes& notes, const std::function<void(Notes&)>& work) {
  Groups{"", {name}}.each(notes, [&](Index, Notes& own) { work(own); });
}

[[nodiscard]] inline std::vector<Series> split_by_group(const NamedSeries& data) {
  std::vector<Series> parts;
  if (data.groups.empty()) return parts;
  for (const Indices& rows : Groups::of(data.groups).rows(data)) parts.push_back(data.series.select(rows));
  return parts;
}

}  // namespace driftmix
