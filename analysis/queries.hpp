#pragma once

#include "core/io/series_file.hpp"
#include "core/model/model.hpp"

// Questions to a model, answered as tables. Times and values keep the names and the kind that they had in the fit.
namespace driftmix {

/// `what` is "density", "logpdf" or "cdf". There is one result for each row.
[[nodiscard]] Vector evaluate(const Model& model, const Series& points, const std::string& what);
/// The complete rows of `table` with all their columns, and then the result. `points` is what was read from it.
[[nodiscard]] Frame evaluation_table(const Model& model, const Table& table, const NamedSeries& points,
                                     const std::string& what);

/// The same for any `results`, under the heading `what`.
[[nodiscard]] Frame with_results(const Table& table, const NamedSeries& points, const std::string& what,
                                 const Vector& results);

/// `n` draws at the time with this place in a list of times.
[[nodiscard]] Matrix draw_rows(const Model& model, double t, Index n, std::uint64_t seed, Index place);
/// The time, then the values.
[[nodiscard]] Frame sample_table(const Model& model, const Vector& times, Index n, std::uint64_t seed);
/// The time, `p` and `quantile`.
[[nodiscard]] Frame quantile_table(const Model& model, const Vector& times, const Vector& p);
/// The time, then a column for each component.
[[nodiscard]] Frame weight_table(const Model& model, const Vector& times);
/// A row for each time, component and value: the `weight`, the `mean` and a column of the covariance.
[[nodiscard]] Frame component_table(const Model& model, const Vector& times);

/// The methods with these names: a row for each one's summary, and a row for each of its options.
[[nodiscard]] Frame method_table(const std::vector<std::string>& names);

}  // namespace driftmix
