// The MMD's term between pairs of components. Included once per instruction set.
#if defined(DRIFTMIX_MMD_PAIRS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DRIFTMIX_MMD_PAIRS_INL
#undef DRIFTMIX_MMD_PAIRS_INL
#else
#define DRIFTMIX_MMD_PAIRS_INL
#endif

#include "core/simd/mmd_packs-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftmix::simd::HWY_NAMESPACE {

HWY_INLINE Singles power(Singles base, Index exponent) {
  Singles result(1);
  for (; exponent > 0; exponent /= 2) {
    if (exponent % 2 == 1) result *= base;
    if (exponent > 1) base *= base;
  }
  return result;
}

/// A pack of pairs of Gaussians, each as the offset of its means and the sum of its covariances, with their slopes.
template <CovarianceShape Shape>
class PairPack {
 public:
  PairPack(Index d, std::vector<float>& scratch) : entries_{d, Shape} {
    Room room(scratch, 2 * entries_.size() + d * (d + 1));
    pair_ = room.take(entries_.size());
    totals_ = room.take(entries_.size());
    offset_ = room.take(d);
    root_ = room.take(d * d);
  }

  void set_lane(const MixtureBatch& batch, Index lane, Index a, Index b) {
    for (Index j = 0; j < entries_.d; ++j) pair_[j][lane] = static_cast<float>(batch.means(j, b) - batch.means(j, a));
    entries_.for_spreads([&](Index j, Index k) {
      pair_[entries_.slot(j, k)][lane] = static_cast<float>(batch.covariances[a](k, j) + batch.covariances[b](k, j));
    });
  }

  /// Sums the slopes over the samples. `for_samples(add)` calls `add(sigma, weights)` for each of them.
  template <class ForSamples>
  void sum_slopes(ForSamples for_samples) {
    std::fill_n(totals_, entries_.size(), Singles(0));
    if constexpr (Shape == CovarianceShape::spherical) return sum_slopes_of_spheres(for_samples);
    for_samples([&](const Singles& sigma, const Singles& weights) {
      const GaussianFactor<Singles> factor{entries_.d, Shape, root_};
      factor.set([&](Index j, Index k) { return pair_[entries_.slot(j, k)]; }, sigma);
      std::copy_n(pair_, entries_.d, offset_);
      const Singles value = weights * kernel(factor, offset_);
      factor.differentiate(
          factor.height(sigma) * value, offset_, [&](Index j, const Singles& slope) { totals_[j] += slope; },
          [&](Index j, Index k, const Singles& slope) { totals_[entries_.slot(j, k)] += slope; });
    });
  }

  void add_lane(Index lane, Index a, Index b, const BatchSlopes& slopes) const {
    entries_.add_lane(totals_, lane, 1, a, slopes);
    entries_.add_lane(totals_, lane, -1, b, slopes);
  }

 private:
  static Singles kernel(const GaussianFactor<Singles>& factor, Singles* offset) {
    Singles value = factor.distance(offset) * Singles(-0.5);
    hn::StoreU(flushed_exp(Floats(), hn::LoadU(Floats(), value.data())), Floats(), value.data());
    return value;
  }

  /// Two spheres are a problem in one dimension, along the line of their means. Each other direction only adds a factor
  /// of the height.
  template <class ForSamples>
  void sum_slopes_of_spheres(ForSamples for_samples) {
    const Index d = entries_.d;
    Singles square(0);
    for (Index j = 0; j < d; ++j) square += pair_[j] * pair_[j];
    const Singles length = sqrt(square);
    Singles pull(0);
    Singles spread(0);
    for_samples([&](const Singles& sigma, const Singles& weights) {
      Singles root(0);
      const GaussianFactor<Singles> line{1, Shape, &root};
      line.set([&](Index, Index) { return pair_[d]; }, sigma);
      Singles offset = length;
      const Singles value = weights * kernel(line, &offset) * power(line.height(sigma), d);
      pull += value * line.precision(0, 0);
      line.differentiate(
          value, &offset, [](Index, const Singles&) {}, [&](Index, Index, const Singles& slope) { spread += slope; });
    });
    for (Index j = 0; j < d; ++j) totals_[j] = pull * pair_[j];
    totals_[d] = spread - pull * Singles(static_cast<double>(d - 1) / 2);
  }

  Entries entries_;
  Singles* pair_;
  Singles* totals_;
  Singles* offset_;
  Singles* root_;
};

/// The slopes of `w' I w`. Each lane holds one pair of Gaussians through all the samples.
template <CovarianceShape Shape>
__attribute__((flatten)) void add_pair_slopes(const MixtureBatch& batch, const BatchSlopes& slopes) {
  const Index pairs = batch.means.cols() * (batch.means.cols() + 1) / 2;
  PairPack<Shape> pack(batch.means.rows(), batch.scratch);
  for (Index first = batch.part * single_lanes; first < pairs; first += batch.parts * single_lanes) {
    const Index used = HWY_MIN(pairs - first, Index{single_lanes});
    Index left[single_lanes];
    Index right[single_lanes];
    Singles times(0);                                    // How often a pair stands in the sum.
    for (Index lane = 0; lane < single_lanes; ++lane) {  // Spare lanes repeat the last pair.
      const Index place = first + HWY_MIN(lane, used - 1);
      left[lane] = static_cast<Index>((std::sqrt(static_cast<double>(8 * place + 1)) - 1) / 2);
      right[lane] = place - left[lane] * (left[lane] + 1) / 2;
      pack.set_lane(batch, lane, left[lane], right[lane]);
      if (lane < used) times[lane] = left[lane] == right[lane] ? 1 : 2;
    }
    pack.sum_slopes([&](auto add) {
      for (Index i = 0; i < count(batch.samples); ++i) {
        const double* w = &slopes.weights(0, i);
        Singles weights(0);
#pragma GCC unroll 16
        for (Index lane = 0; lane < single_lanes; ++lane)
          weights.lanes[lane] = static_cast<float>(w[left[lane]] * w[right[lane]]);
        if (hn::AllTrue(Floats(), hn::Eq(hn::LoadU(Floats(), weights.data()), hn::Zero(Floats())))) continue;
        add(Singles(batch.samples[i].sigma), weights * times * Singles(slopes.importance[i]));
      }
    });
    for (Index lane = 0; lane < used; ++lane) pack.add_lane(lane, left[lane], right[lane], slopes);
  }
}

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
