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

/// I and its slopes, for a pack of pairs of Gaussians at a time. A lane holds one pair, as the offset of its means and
/// the sum of its covariances. Where the pairs are few they are repeated, and each copy takes other samples.
template <CovarianceShape Shape>
class PairTerms {
 public:
  /// The room is taken by value, as it is free again afterwards.
  PairTerms(const MixtureBatch& batch, const GaussianTable& table, Room room)
      : batch_(batch),
        table_(table),
        entries_{batch.means.rows(), Shape},
        size_(entries_.size()),
        pairs_(batch.means.cols() * (batch.means.cols() + 1) / 2),
        pair_(room.take(size_)),
        totals_(room.take(size_)),
        offset_(room.take(entries_.d)),
        root_(room.take(entries_.d * entries_.d)) {}

  __attribute__((flatten)) void values(Stride samples, Matrix& out) {
    const Index k = batch_.means.cols();
    for (Index first = 0; first < pairs_; first += single_lanes) {
      take_pairs(first, samples.size());
      for (Index done = 0; done < samples.size(); done += copies_) {
        const Singles sigma = widths(samples, done);
        Singles value = kernel_mean(sigma);
        for (Index place = done; place < HWY_MIN(done + copies_, samples.size()); ++place) {
          const float* own = &value[(place - done) * used_];
          for (Index pair = 0; pair < used_; ++pair)
            out(left_[pair] * k + right_[pair], place) = out(right_[pair] * k + left_[pair], place) = own[pair];
        }
      }
    }
  }

  __attribute__((flatten)) void add_slopes(const BatchSlopes& slopes) {
    const Stride samples{0, count(batch_.samples), 1};
    for (Index first = batch_.part * single_lanes; first < pairs_; first += batch_.parts * single_lanes) {
      take_pairs(first, samples.size());
      std::fill_n(totals_, size_, Singles(0));
      for (Index done = 0; done < samples.size(); done += copies_) {
        Singles weights(0);
        for (Index i = done; i < HWY_MIN(done + copies_, samples.size()); ++i)
          set_weights(&slopes.weights(0, i), slopes.importance[i], &weights[(i - done) * used_]);
        if (!is_zero(weights)) add_to_totals(widths(samples, done), weights);
      }
      give_out_totals();
    }
  }

 private:
  static bool is_zero(Singles& values) {
    const Floats tag;
    const auto either = hn::Or(hn::LoadU(tag, values.low.data()), hn::LoadU(tag, values.high.data()));
    return hn::AllTrue(tag, hn::Eq(either, hn::Zero(tag)));
  }

  static Singles kernel(const GaussianFactor<Singles>& factor, Singles* offset) {
    const Floats tag;
    Singles value = factor.distance(offset) * Singles(-0.5);
    hn::StoreU(flushed_exp(tag, hn::LoadU(tag, value.low.data())), tag, value.low.data());
    hn::StoreU(flushed_exp(tag, hn::LoadU(tag, value.high.data())), tag, value.high.data());
    return value;
  }

  /// The pairs come in runs that share their left Gaussian, and most of those have no weight.
  void set_weights(const double* w, double importance, float* out) const {
    for (Index pair = 0, run = 0; pair < used_; pair += run) {
      run = HWY_MIN(left_[pair] - right_[pair] + 1, used_ - pair);
      const double factor = importance * w[left_[pair]];
      const double* others = w + right_[pair];
      if (factor == 0) continue;
      for (Index step = 0; step < run; ++step) out[pair + step] = static_cast<float>(factor * others[step]);
    }
  }

  [[nodiscard]] Singles widths(Stride samples, Index done) const {
    Singles sigma(batch_.samples[samples[done]].sigma);
    for (Index copy = 1; copy < HWY_MIN(copies_, samples.size() - done); ++copy)
      std::fill_n(&sigma[copy * used_], used_, static_cast<float>(batch_.samples[samples[done + copy]].sigma));
    return sigma;
  }

  /// Spare lanes hold two points that coincide.
  void take_pairs(Index first, Index samples) {
    const Index d = entries_.d;
    used_ = HWY_MIN(pairs_ - first, single_lanes);
    copies_ = HWY_MIN(single_lanes / used_, samples);
    std::fill_n(pair_, size_, Singles(0));
    auto a = static_cast<Index>((std::sqrt(static_cast<double>(8 * first + 1)) - 1) / 2);
    Index b = first - a * (a + 1) / 2;
    for (Index pair = 0; pair < used_; ++pair) {
      left_[pair] = a;
      right_[pair] = b;
      for (Index lane = pair; lane < copies_ * used_; lane += used_) {
        const Lane own(pair_, lane);
        for (Index j = 0; j < d; ++j) own[j] = static_cast<float>(batch_.means(j, b) - batch_.means(j, a));
        for (Index q = d; q < size_; ++q) own[q] = table_.covariance(a)[q] + table_.covariance(b)[q];
      }
      if (++b > a) std::tie(a, b) = std::pair(a + 1, 0);
    }
    if (!entries_.spherical()) return;
    Singles square(0);
    for (Index j = 0; j < d; ++j) square += pair_[j] * pair_[j];
    length_ = sqrt(square);
  }

  /// Two spheres are a problem in one dimension, along the line of their means.
  [[nodiscard]] GaussianFactor<Singles> factor() const { return {entries_.spherical() ? 1 : entries_.d, Shape, root_}; }

  /// Leaves the factor and the whitened offset.
  Singles kernel_mean(const Singles& sigma) {
    factor().set([&](Index j, Index k) { return pair_[entries_.slot(j, k)]; }, sigma);
    std::copy_n(entries_.spherical() ? &length_ : pair_, factor().d, offset_);
    return kernel(factor(), offset_) * power(factor().height(sigma), entries_.spherical() ? entries_.d : 1);
  }

  void add_to_totals(const Singles& sigma, const Singles& weights) {
    const Singles value = weights * kernel_mean(sigma);
    const auto by_covariance = [&](Index j, Index k, const Singles& slope) { totals_[entries_.slot(j, k)] += slope; };
    if (entries_.spherical()) {
      totals_[0] += value * factor().precision(0, 0);  // The pull for each unit of the offset.
      factor().differentiate(
          value, offset_, [](Index, const Singles&) {}, by_covariance);
    } else {
      factor().differentiate(
          value, offset_, [&](Index j, const Singles& slope) { totals_[j] += slope; }, by_covariance);
    }
  }

  void give_out_totals() {
    const Index d = entries_.d;
    if (entries_.spherical()) {  // Each direction off the line only adds a factor of the height.
      const Singles pull = totals_[0];
      for (Index j = 0; j < d; ++j) totals_[j] = pull * pair_[j];
      totals_[d] -= pull * Singles(static_cast<double>(d - 1) / 2);
    }
    for (Index pair = 0; pair < used_; ++pair) {
      float* left = table_.slopes(left_[pair]);
      float* right = table_.slopes(right_[pair]);
      const float times = left == right ? 1 : 2;  // How often the pair stands in w' I w.
      for (Index lane = pair; lane < copies_ * used_; lane += used_) {
        const Lane own(totals_, lane);
        for (Index q = 0; q < size_; ++q) {
          const float slope = times * own[q];
          left[q] += slope;
          right[q] += q < d ? -slope : slope;
        }
      }
    }
  }

  const MixtureBatch& batch_;
  const GaussianTable& table_;
  Entries entries_;
  Index size_;
  Index pairs_;
  Singles* pair_;
  Singles* totals_;
  Singles* offset_;
  Singles* root_;
  Singles length_{0};
  Index used_ = 0;  // Pairs in this pack.
  Index copies_ = 0;
  std::array<Index, single_lanes> left_{};
  std::array<Index, single_lanes> right_{};
};

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
