#pragma once

#include "core/data/series.hpp"
#include "driftmix/distribution.hpp"

namespace driftmix {

/// The normal quantiles of the weighted mid-ranks.
[[nodiscard]] Vector rank_scores(const Vector& values, const Vector& weights);

/// Normal scores for one value of some sorted rows, whose `residuals` have no trend. Taking a trend from tied values
/// would put them in other places at each time, which groups that are seen at other times would not share. So a value
/// that many rows have gets a random level within its step of the CDF at that time (Dunn and Smyth, 1996), and the
/// other values are ranked between those steps. `chances` gives the trend of some zeros and ones.
[[nodiscard]] Vector scores_with_ties(const Series& rows, const Vector& residuals,
                                      const std::function<Vector(const Vector&)>& chances, Rng& rng);

}  // namespace driftmix
