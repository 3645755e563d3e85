#pragma once

#include "core/data/support.hpp"
#include "core/distributions/distribution.hpp"

// What a distribution says of cells that are known only to lie in a range.
namespace driftmix {

/// The CDF of one value, at a point that may be infinite.
[[nodiscard]] double level_at(const Distribution& distribution, double x);

/// `Distribution::log_mass`, but for one value from the CDF, wherever that has the digits.
[[nodiscard]] double log_probability(const Distribution& distribution, const Support& box);

/// A row's cells, as `log_mass` takes them.
[[nodiscard]] Support box_of(const Series& rows, Index row);

/// A number for each row. `answer` gets the rows that have the same values, with only those, and their distribution.
[[nodiscard]] Vector of_own_values(
    const Distribution& distribution, const Series& rows,
    const std::function<Vector(const Distribution&, const Series&, const Indices& kept)>& answer);

/// `logpdf` of the values that each row has, or for a censored one the log probability of its ranges.
[[nodiscard]] Vector log_likelihoods(const Distribution& distribution, const Series& rows);

/// For one value: a row for each of `rows`, with the CDF just below its cell and at the cell's upper end.
[[nodiscard]] Matrix levels_around(const Distribution& distribution, const Series& rows);

}  // namespace driftmix
