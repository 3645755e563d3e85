#pragma once

#include "driftmix/distribution.hpp"

namespace driftmix {

inline constexpr Index exact_median_rows = 512;

/// The median distance between two different rows of `x`; zero if there is only one. Exact up to 512 rows of equal
/// weight. Otherwise it is the median of 32,768 pairs drawn by weight, so memory stays linear in the rows.
[[nodiscard]] double median_distance(const MatrixView& x, const VectorView& w);

/// The cluster of each row, by weighted k-means from greedy k-means++ seeds. Clusters are numbered from zero and none
/// is empty, so there are fewer than `k` if `x` has fewer distinct rows.
[[nodiscard]] Indices k_means(const MatrixView& x, const VectorView& w, Index k, Rng& rng);

}  // namespace driftmix
