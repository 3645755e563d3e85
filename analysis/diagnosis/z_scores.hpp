#pragma once

#include "driftmix/model.hpp"

// Where rows lie under a model, as standard Gaussians.
namespace driftmix {

/// Where each row of `x` lies among `draws` from `forecast`: uniform on [0, 1] if it is one of its draws too. For one
/// value that is the share of draws below it, and for several the share with a higher density. Ties fall at random.
[[nodiscard]] Vector levels_among(const Distribution& forecast, const Matrix& draws, const Matrix& x, Rng& rng);

/// The standard Gaussian's quantile. Levels nearer to one than 1e-16 are lost to rounding, so it stops at about 8.2.
[[nodiscard]] double score_of_level(double level);

/// For one value, the normal score of its centile. For several, that of the row's region of highest density among the
/// values that it has. A row on a point mass, or in a range, gets the middle of its step.
[[nodiscard]] Vector normal_scores(const Model& model, const Series& points);
/// The same at a random place on each step, so that they are standard Gaussian under the model (Dunn and Smyth, 1996).
[[nodiscard]] Vector randomised_scores(const Model& model, const Series& rows, std::uint64_t seed);

/// A column for each value. `answer` gets the model of that value alone, and the rows that have it. The others are NaN.
[[nodiscard]] Matrix for_each_value(const Model& model, const Series& rows,
                                    const std::function<Vector(const Model&, const Series&)>& answer);

}  // namespace driftmix
