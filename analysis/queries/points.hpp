#pragma once

#include "core/io/series_file.hpp"
#include "driftmix/model.hpp"

// Questions to a model at the rows of a table.
namespace driftmix {

/// The same, but a model of `only` one group gets just that group's rows, if the table has the column.
[[nodiscard]] Observations read_own_rows(const Table& table, const Model& model, ColumnChoice choice, Notes& notes);

/// Says so if some of the points, which have their groups, get the distribution over all sites.
void note_new_sites(const Model& model, const Series& points, Notes& notes);

/// What a row is judged by: its own context, or also its subject's earlier rows.
enum class Given { context, history };
/// The rows of `table` with all their columns, and then the result. `points` is what was read from it. `what`
/// may also be "velocity", which has a column for each value, as have z-scores before that of the whole row.
[[nodiscard]] Frame evaluation_table(const Model& model, const Table& table, const Observations& points,
                                     const std::string& what, Given given = Given::context);
/// The same, but rows outside the fitted range are left missing, and counted in a note.
[[nodiscard]] Frame evaluation_table_inside(const Model& model, const Table& table, const Observations& points,
                                            const std::string& what, Notes& notes, Given given = Given::context);

/// The quantiles at each of `points`, which have their subjects, given that subject's rows in `history`.
[[nodiscard]] Frame next_visit_table(const Model& model, const Observations& history, const Table& table,
                                     const Observations& points, const Vector& p, Notes& notes);

}  // namespace driftmix
