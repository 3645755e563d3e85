#pragma once

#include "analysis/groups/grouped_model.hpp"
#include "analysis/uncertainty.hpp"
#include "core/io/result_folder.hpp"

// The tables of queries.hpp and uncertainty.hpp for a model or data that may have groups. Those then form a first
// column.
namespace driftmix {

/// What `query` gives for each model.
[[nodiscard]] Frame by_group(const GroupedModel& model, const std::function<Frame(const Model&)>& query);
/// Each group has its own random stream.
[[nodiscard]] Frame sample_table(const GroupedModel& model, const Vector& times, Index n, std::uint64_t seed);

/// `read_points`, with each row's group if the model has groups.
[[nodiscard]] NamedSeries read_points(const Table& table, const GroupedModel& model, ColumnChoice choice, Notes& notes);
/// For a model of `only` one of the groups in `column`: the rows of that group, or all if the table lacks the column.
[[nodiscard]] NamedSeries read_points_of_group(const Table& table, const GroupedModel& model, const std::string& column,
                                               ColumnChoice choice, Notes& notes);
/// Each row under the model of its own group.
[[nodiscard]] Vector evaluate(const GroupedModel& model, const NamedSeries& points, const std::string& what);
/// `table` with those results in a last column.
[[nodiscard]] Frame evaluation_table(const GroupedModel& model, const Table& table, const ColumnChoice& choice,
                                     const std::string& what, Notes& notes);

/// The weights of the subjects with these `names`, or of all, at those of `times` that each was followed through.
[[nodiscard]] Frame subject_weight_table(const GroupedModel& model, const Vector& times,
                                         const std::vector<std::string>& names);
[[nodiscard]] ResultFolder figure_tables(const GroupedModel& model, const NamedSeries* data);

/// Points that have groups go to their own, and others to all. Shared components are held fixed in the refits.
[[nodiscard]] Frame bands(const Method& method, const NamedSeries& data, const FitRequest& request,
                          const UncertaintyQuery& query, const BootstrapOptions& options, Notes& notes);
[[nodiscard]] Frame region(const Method& method, const NamedSeries& data, const FitRequest& request,
                           const UncertaintyQuery& query, Notes& notes);

}  // namespace driftmix
