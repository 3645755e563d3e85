// How the MMD kernels lay out Gaussians, one to a lane. Included once per instruction set.
#if defined(DRIFTMIX_MMD_PACKS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DRIFTMIX_MMD_PACKS_INL
#undef DRIFTMIX_MMD_PACKS_INL
#else
#define DRIFTMIX_MMD_PACKS_INL
#endif

#include <memory>
#include <utility>

#include "core/simd/lanes-inl.hpp"
#include "core/simd/mmd_kernels.hpp"
#include "core/simd/pack.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftmix::simd::HWY_NAMESPACE {

constexpr int single_lanes = hn::MaxLanes(Floats());
using Singles = Pack<single_lanes, float>;

constexpr Index packs_for(Index size) { return (size + single_lanes - 1) / single_lanes; }

/// The order of a Gaussian's numbers: the mean, then the covariance's lower triangle, diagonal or one variance. A row's
/// features are in the same order, with a constant after them.
struct Entries {
  Index d;
  CovarianceShape shape;

  [[nodiscard]] bool full() const { return shape == CovarianceShape::full; }
  [[nodiscard]] bool spherical() const { return shape == CovarianceShape::spherical; }
  [[nodiscard]] Index slot(Index j, Index k) const { return d + (full() ? j * (j + 1) / 2 + k : spherical() ? 0 : j); }
  [[nodiscard]] Index size() const { return slot(d - 1, d - 1) + 1; }

  /// Calls `body(j, k)` for each entry of the covariance that has a slot of its own.
  template <class Body>
  HWY_INLINE void for_spreads(Body body) const {
    for (Index j = 0; j < (spherical() ? 1 : d); ++j) {
      for (Index k = full() ? 0 : j; k <= j; ++k) body(j, k);
    }
  }

  /// Adds one lane of `totals` to the slopes of Gaussian `s`.
  void add_lane(Singles* totals, Index lane, double mean_sign, Index s, const BatchSlopes& slopes) const {
    Matrix& covariance = slopes.by_covariances[s];
    const double share = spherical() ? 1 / static_cast<double>(d) : 1;
    for (Index j = 0; j < d; ++j) {
      slopes.by_means(j, s) += mean_sign * totals[j][lane];
      covariance(j, j) += share * totals[slot(j, j)][lane];
      for (Index k = 0; k < j && full(); ++k) covariance(k, j) = covariance(j, k) += totals[slot(j, k)][lane];
    }
  }
};

/// Hands out aligned room from the scratch.
class Room {
 public:
  Room(std::vector<float>& scratch, Index packs) {
    scratch.resize(HWY_MAX(count(scratch), (packs + 1) * single_lanes));
    void* first = scratch.data();
    std::size_t space = scratch.size() * sizeof(float);
    next_ = static_cast<Singles*>(std::align(sizeof(Singles), packs * sizeof(Singles), first, space));
  }
  Singles* take(Index packs) { return std::exchange(next_, next_ + packs); }
  float* take_floats(Index size) { return take(packs_for(size))->data(); }

 private:
  Singles* next_;
};

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
