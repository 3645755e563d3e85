#pragma once

#include "core/data/support.hpp"
#include "core/distributions/distribution.hpp"

// What a distribution says of cells that are known only to lie in a range.
namespace driftmix {

/// `Distribution::log_mass`, but for one value from the CDF, wherever that has the digits.
[[nodiscard]] double log_probability(const Distribution& distribution, const Support& box);

/// `logpdf` at each row, or for a censored one the log probability of its ranges.
[[nodiscard]] Vector log_likelihoods(const Distribution& distribution, const Series& rows);

/// For one value: a row for each of `rows`, with the CDF just below its cell and at the cell's upper end.
[[nodiscard]] Matrix levels_around(const Distribution& distribution, const Series& rows);

}  // namespace driftmix
