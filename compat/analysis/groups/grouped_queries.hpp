#pragma once

#include "analysis/groups/grouped_model.hpp"
#include "analysis/model_figure.hpp"
#include "analysis/queries.hpp"
#include "analysis/uncertainty.hpp"

namespace driftmix {

[[nodiscard]] inline Frame by_group(const GroupedModel& model, const std::function<Frame(const Model&)>& query) {
  Notes none;
  return Groups{model.column, model.groups}.stack(none,
                                                  [&](Index group, Notes&) { return query(model.models[group]); });
}

[[nodiscard]] inline Frame sample_table(const GroupedModel& model, const Vector& times, Index n, std::uint64_t seed) {
  return sample_table(model.whole(), times, n, seed);
}

[[nodiscard]] inline NamedSeries read_points(const Table& table, const GroupedModel& model, ColumnChoice choice,
                                             Notes& notes) {
  return read_points(table, model.whole(), std::move(choice), notes);
}

[[nodiscard]] inline NamedSeries read_points_of_group(const Table& table, const GroupedModel& model,
                                                      const std::string& column, ColumnChoice choice, Notes& notes) {
  if (model.has_groups() || column.empty()) return read_points(table, model, std::move(choice), notes);
  return read_own_rows(table, Model(Groups{column, model.groups}, model.models).only(model.groups[0]),
                       std::move(choice), notes);
}

[[nodiscard]] inline Vector evaluate(const GroupedModel& model, const NamedSeries& points, const std::string& what) {
  const Model whole = model.whole();
  return evaluate(whole, whole.groups().placed(points), what);
}

[[nodiscard]] inline Frame evaluation_table(const GroupedModel& model, const Table& table, const ColumnChoice& choice,
                                            const std::string& what, Notes& notes) {
  return evaluation_table(model.whole(), table, read_points(table, model, choice, notes), what);
}

[[nodiscard]] inline Frame subject_weight_table(const GroupedModel& model, const Vector& times,
                                                const std::vector<std::string>& names) {
  return subject_weight_table(model.whole(), times, names);
}

[[nodiscard]] inline ResultFolder figure_tables(const GroupedModel& model, const NamedSeries* data) {
  return chart_tables(model.whole(), data);
}

}  // namespace driftmix
