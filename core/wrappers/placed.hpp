#pragma once

#include "core/data/series.hpp"
#include "core/wrappers/trend.hpp"
#include "core/wrappers/wrapper.hpp"

namespace driftmix {

/// A distribution in standard units, seen in those of `scaling`. A Gaussian mixture stays one.
[[nodiscard]] DistributionPtr restore(DistributionPtr standard, const Scaling& scaling);
/// The same distribution without a copy of any components, for a part of another. `as_mixture` still finds them.
[[nodiscard]] DistributionPtr rescaled(DistributionPtr standard, Scaling scaling);
[[nodiscard]] std::vector<GaussianGroup> restore(std::vector<GaussianGroup> standard, const Scaling& scaling);

/// What a method has fitted in standard units, as a process of the times and values that it was given. Beyond the
/// fitted times it keeps the distribution at the nearer end, which a forecast moves on by `trend`.
[[nodiscard]] ProcessPtr place(std::string method, Scaling scaling, ProcessPtr standard,
                               std::optional<Trend> trend = {});
/// `last`, moved on by a `trend` if there is one and the context looks ahead.
[[nodiscard]] DistributionPtr continued(DistributionPtr last, const std::optional<Trend>& trend,
                                        const Context& context);
/// The velocity of a process in standard units, if it has one, at points in the units of `scaling`.
[[nodiscard]] std::optional<Matrix> restored_velocity(const Process& standard, const Scaling& scaling,
                                                      const Context& standard_context, const MatrixView& x);

/// One wide Gaussian over all of `rows`, at every time. It stands in where rows are too few for a method.
[[nodiscard]] ProcessPtr broad_gaussian(const Matrix& rows);

/// Throws InputError unless a distribution from a model file has a finite density.
void expect_density(const Distribution& loaded);

/// From the keys `range`, and `centre` and `spread`.
[[nodiscard]] Scaling load_scaling(const Json& time, const Json& values, Index dim);

}  // namespace driftmix
