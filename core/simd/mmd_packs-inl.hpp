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

constexpr Index vector_lanes = hn::MaxLanes(Floats());
constexpr Index single_lanes = 2 * vector_lanes;
using Singles = Twin<Pack<vector_lanes, float>>;

constexpr Index packs_for(Index size) { return (size + single_lanes - 1) / single_lanes; }

/// One lane through consecutive packs. A pack may alias anything, so loops over single numbers are quicker through
/// this.
struct Lane {
  float* first;

  Lane(Singles* packs, Index lane) : first(packs->data() + lane) {}
  [[nodiscard]] float& operator[](Index pack) const { return first[pack * single_lanes]; }
};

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
};

/// Hands out aligned room from the scratch, which it enlarges to what any of these kernels needs.
class Room {
 public:
  static constexpr Index most_tile_rows = 512;

  Room(const MixtureBatch& batch, const Entries& entries) {
    const Index d = entries.d;
    const Index size = entries.size() + 1;
    const Index matrices = 5 * size + 3 * d * (d + 1);
    const Index packs =
        matrices + 2 * packs_for(batch.means.cols() * size) + packs_for(most_tile_rows) * (size + single_lanes);
    batch.scratch.resize(HWY_MAX(count(batch.scratch), (packs + 1) * single_lanes));
    void* first = batch.scratch.data();
    std::size_t space = batch.scratch.size() * sizeof(float);
    next_ = static_cast<Singles*>(std::align(sizeof(Singles), packs * sizeof(Singles), first, space));
  }
  Singles* take(Index packs) { return std::exchange(next_, next_ + packs); }
  float* take_floats(Index size) { return take(packs_for(size))->data(); }

 private:
  Singles* next_;
};

/// Each Gaussian's covariance in single precision, and the slopes by it and by the mean. The means stay in double
/// precision until they are subtracted.
class GaussianTable {
 public:
  GaussianTable(const MixtureBatch& batch, const Entries& entries, Room& room)
      : entries_(entries),
        size_(entries.size()),
        gaussians_(batch.means.cols()),
        values_(room.take_floats(gaussians_ * size_)),
        slopes_(room.take_floats(gaussians_ * size_)) {
    std::fill_n(slopes_, gaussians_ * size_, 0.0F);
    for (Index s = 0; s < gaussians_; ++s) {
      float* own = values_ + s * size_;
      const Matrix& spread = batch.covariances[s];
      entries.for_spreads([&](Index j, Index k) { own[entries.slot(j, k)] = static_cast<float>(spread(k, j)); });
    }
  }

  [[nodiscard]] const float* covariance(Index s) const { return values_ + s * size_; }
  [[nodiscard]] float* slopes(Index s) const { return slopes_ + s * size_; }

  void add_to(const BatchSlopes& out) const {
    const double share = entries_.spherical() ? 1 / static_cast<double>(entries_.d) : 1;
    for (Index s = 0; s < gaussians_; ++s) {
      const float* own = slopes(s);
      Matrix& spread = out.by_covariances[s];
      for (Index j = 0; j < entries_.d; ++j) {
        out.by_means(j, s) += own[j];
        spread(j, j) += share * own[entries_.slot(j, j)];
        for (Index k = 0; k < j && entries_.full(); ++k) spread(j, k) = spread(k, j) += own[entries_.slot(j, k)];
      }
    }
  }

 private:
  Entries entries_;
  Index size_;
  Index gaussians_;
  float* values_;
  float* slopes_;
};

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
