#pragma once

#include "core/io/series_file.hpp"
#include "core/model/model.hpp"

// Questions to a model at the rows of a table.
namespace driftmix {

/// `read_points` for the columns of `model`, with each row's group if it has groups.
[[nodiscard]] Observations read_points(const Table& table, const Model& model, ColumnChoice choice, Notes& notes);
/// The same, but a model of `only` one group gets just that group's rows, if the table has the column.
[[nodiscard]] Observations read_own_rows(const Table& table, const Model& model, ColumnChoice choice, Notes& notes);

/// One result for each row, in its own context. `what` is "density", "logpdf", "cdf", "z" or "z-extended".
[[nodiscard]] Vector evaluate(const Model& model, const Series& points, const std::string& what);
/// The complete rows of `table` with all their columns, and then the result. `points` is what was read from it. `what`
/// may also be "velocity", which has a column for each value.
[[nodiscard]] Frame evaluation_table(const Model& model, const Table& table, const Observations& points,
                                     const std::string& what);
/// The same, but rows outside the fitted times are left missing, and counted in a note.
[[nodiscard]] Frame evaluation_table_inside(const Model& model, const Table& table, const Observations& points,
                                            const std::string& what, Notes& notes);

}  // namespace driftmix
