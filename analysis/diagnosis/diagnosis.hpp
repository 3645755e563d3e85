#pragma once

#include "core/io/csv_writer.hpp"
#include "driftmix/assess.hpp"

// Whether rows look like draws from a model; docs/fitting.md describes the tables.
namespace driftmix {

/// Where each row of `x` lies among `draws` from `forecast`: uniform on [0, 1] if it is one of its draws too. For one
/// value that is the share of draws below it, and for several the share with a higher density. Ties fall at random.
[[nodiscard]] Vector levels_among(const Distribution& forecast, const Matrix& draws, const Matrix& x, Rng& rng);

/// The standard Gaussian's quantile. Levels nearer to one than 1e-16 are lost to rounding, so it stops at about 8.2.
[[nodiscard]] double score_of_level(double level);

/// The normal score of each value under a model of one value. A row on a point mass, or in a range, gets the middle of
/// its step.
[[nodiscard]] Vector normal_scores(const Model& model, const Series& points);

/// Normal scores that are standard Gaussian under the model (Dunn and Smyth, 1996).
[[nodiscard]] Vector randomised_scores(const Model& model, const Series& rows, std::uint64_t seed);

}  // namespace driftmix
