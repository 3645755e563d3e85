#include "core/math/gaussian_factor.hpp"
#include "core/simd/dispatch.hpp"
#include "core/simd/kernels.hpp"
#include "core/simd/pack.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/simd/pair_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/simd/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftmix::simd::HWY_NAMESPACE {

constexpr int pack_lanes = hn::MaxLanes(Doubles());
using Lanes = Pack<pack_lanes>;

/// Gaussians side by side, one to a lane: the mean, then the covariance's diagonal or lower triangle.
struct PackedGaussians {
  Index d;
  bool full;
  Lanes* data;

  [[nodiscard]] Index entries() const { return slot(d - 1, d - 1) + 1; }
  [[nodiscard]] Index slot(Index j, Index k) const { return d + (full ? j * (j + 1) / 2 + k : j); }
  /// The entries of the pack that holds Gaussian `a`.
  [[nodiscard]] Lanes* pack_of(Index a) const { return data + a / pack_lanes * entries(); }
  [[nodiscard]] double& at(Index a, Index entry) const { return pack_of(a)[entry][a % pack_lanes]; }

  /// Spare lanes repeat the last Gaussian.
  void fill(const GaussianPairs& pairs, Index padded) const {
    for (Index a = 0; a < padded; ++a) {
      const Index s = pairs.which[HWY_MIN(a, count(pairs.which) - 1)];
      for (Index j = 0; j < d; ++j) {
        at(a, j) = pairs.means(j, s);
        for (Index k = full ? 0 : j; k <= j; ++k) at(a, slot(j, k)) = pairs.covariances[s](j, k);
      }
    }
  }

  void add_to(const PairSlopes& slopes, const Indices& which) const {
    for (Index a = 0; a < count(which); ++a) {
      Matrix& covariance = slopes.by_covariances[which[a]];
      for (Index j = 0; j < d; ++j) {
        slopes.by_means(j, which[a]) += at(a, j);
        covariance(j, j) += at(a, slot(j, j));
        for (Index k = 0; k < j && full; ++k) covariance(k, j) = covariance(j, k) += at(a, slot(j, k));
      }
    }
  }
};

/// Takes each Gaussian against a pack of the earlier ones at a time.
template <CovarianceShape Shape>
__attribute__((flatten)) void kernel_means_of(const GaussianPairs& pairs, const PairSlopes* slopes, Matrix& out,
                                              std::vector<double>& scratch) {
  const Index d = pairs.means.rows();
  const Index size = count(pairs.which);
  const Index packs = (size + pack_lanes - 1) / pack_lanes;
  PackedGaussians table{d, Shape == CovarianceShape::full, nullptr};
  const Index entries = table.entries();
  scratch.resize(HWY_MAX(count(scratch), pack_lanes * ((2 * packs + 1) * entries + d * (d + 1))));
  table.data = reinterpret_cast<Lanes*>(scratch.data());
  table.fill(pairs, packs * pack_lanes);
  const PackedGaussians totals{d, table.full, table.data + packs * entries};
  Lanes* own = totals.data + packs * entries;
  Lanes* offset = own + entries;
  const GaussianFactor<Lanes> factor{d, Shape, offset + d};
  const Lanes sigma(pairs.sigma);
  if (slopes != nullptr) std::fill(totals.data, offset, Lanes(0));

  for (Index a = 0; a < size; ++a) {
    const double* mine = &table.at(a, 0);
    for (Index first = 0; first <= a; first += pack_lanes) {
      const Lanes* others = table.pack_of(first);
      const auto sum = [&](Index j, Index k) {
        return others[table.slot(j, k)] + Lanes(mine[table.slot(j, k) * pack_lanes]);
      };
      factor.set(sum, sigma);
      for (Index j = 0; j < d; ++j) offset[j] = others[j] - Lanes(mine[j * pack_lanes]);
      Lanes value = factor.distance(offset) * Lanes(-0.5);
      for_lanes(pack_lanes, [&](auto tag, Index i) DRIFTMIX_BODY {
        hn::StoreU(flushed_exp(tag, hn::LoadU(tag, &value[i])), tag, &value[i]);
      });
      value *= factor.height(sigma);
      Lanes weight(0);
      for (Index b = first; b <= a && b < first + pack_lanes; ++b) {
        out(a, b) = out(b, a) = value[b - first];
        if (slopes != nullptr) weight[b - first] = (a == b ? 1 : 2) * slopes->weights[pairs.which[b]];
      }
      if (slopes == nullptr) continue;
      Lanes* theirs = totals.pack_of(first);
      factor.differentiate(
          value * weight * Lanes(slopes->scale * slopes->weights[pairs.which[a]]), offset,
          [&](Index j, const Lanes& slope) {
            own[j] += slope;
            theirs[j] -= slope;
          },
          [&](Index j, Index k, const Lanes& slope) {
            own[table.slot(j, k)] += slope;
            theirs[table.slot(j, k)] += slope;
          });
    }
    for (Index entry = 0; entry < entries && slopes != nullptr; ++entry) {
      totals.at(a, entry) +=
          sum_lanes(pack_lanes, [&](auto tag, Index i) DRIFTMIX_BODY { return hn::LoadU(tag, &own[entry][i]); });
      own[entry] = Lanes(0);
    }
  }
  if (slopes != nullptr) totals.add_to(*slopes, pairs.which);
}

void kernel_means(const GaussianPairs& pairs, const PairSlopes* slopes, Matrix& out, std::vector<double>& scratch) {
  using enum CovarianceShape;
  if (pairs.shape == full) return kernel_means_of<full>(pairs, slopes, out, scratch);
  if (pairs.shape == diagonal) return kernel_means_of<diagonal>(pairs, slopes, out, scratch);
  kernel_means_of<spherical>(pairs, slopes, out, scratch);
}

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftmix::simd {

void kernel_means(const GaussianPairs& pairs, const PairSlopes* slopes, Matrix& out, std::vector<double>& scratch) {
  DRIFTMIX_DISPATCH(kernel_means)(pairs, slopes, out, scratch);
}

}  // namespace driftmix::simd
#endif
