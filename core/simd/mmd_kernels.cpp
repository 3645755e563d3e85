#include "core/simd/mmd_kernels.hpp"

#include <memory>
#include <utility>

#include "core/simd/kernels.hpp"
#include "core/simd/pack.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/simd/mmd_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/simd/mmd_pairs-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftmix::simd::HWY_NAMESPACE {

/// Rows are taken in tiles whose features stay in the first cache. A power of two would put them all in the same sets.
constexpr Index tile_rows_for(Index features) { return features > 24 ? 96 : 288; }

/// The features of `rows` rows from `first` on, one after another.
void fill_features(const Entries& entries, const CentredSample& sample, Index first, Index rows, float* features) {
  const Floats tag;
  const Index d = entries.d;
  const bool full = entries.full();
  const bool spherical = entries.spherical();
  const Index stride = sample.x.rows();
  for (Index i = 0; i < rows; i += single_lanes) {
    const float* x = &sample.x(first + i, 0);
    float* product = features + d * rows + i;
    const auto add = [&](auto values)
                         DRIFTMIX_BODY { hn::StoreU(values, tag, std::exchange(product, product + rows)); };
    auto squares = hn::Zero(tag);
    for (Index j = 0; j < d; ++j) {
      const auto own = hn::LoadU(tag, x + j * stride);
      hn::StoreU(own, tag, features + j * rows + i);
      for (Index k = 0; k < j && full; ++k) add(hn::Mul(own, hn::LoadU(tag, features + k * rows + i)));
      if (spherical) {
        squares = hn::MulAdd(own, own, squares);
      } else {
        add(hn::Mul(own, own));
      }
    }
    if (spherical) add(squares);
    add(hn::Set(tag, 1));
  }
}

/// A tile of rows, with `size` features each.
struct FeatureTile {
  const float* features;
  const float* log_weights;
  Index rows;
  Index size;

  /// The weighted kernels of `Width` Gaussians from their coefficients, for `Vectors` vectors of rows from `first` on.
  template <int Width, int Vectors>
  HWY_INLINE void block(const float* coefficients, Index first, float* out) const {
    const Floats tag;
    hn::Vec<Floats> sums[Vectors * Width];
#pragma GCC unroll 12
    for (Index e = 0; e < Index{Vectors} * Width; ++e)
      sums[e] = hn::LoadU(tag, log_weights + first + e % Vectors * single_lanes);
    for (Index q = 0; q < size; ++q) {
      const float* feature = features + q * rows + first;
#pragma GCC unroll 12
      for (Index e = 0; e < Index{Vectors} * Width; ++e) {
        const auto coefficient = hn::Set(tag, coefficients[e / Vectors * size + q]);
        sums[e] = hn::MulAdd(hn::LoadU(tag, feature + e % Vectors * single_lanes), coefficient, sums[e]);
      }
    }
#pragma GCC unroll 12
    for (Index e = 0; e < Index{Vectors} * Width; ++e)
      hn::StoreU(flushed_exp(tag, sums[e]), tag, out + e / Vectors * rows + first + e % Vectors * single_lanes);
  }

  /// The same for all rows. Fewer Gaussians take more rows at once, or each sum would wait for itself.
  template <int Width>
  HWY_INLINE void kernels(const float* coefficients, float* out) const {
    constexpr int vectors = Width == 1 ? 6 : Width == 2 ? 4 : 2;
    Index i = 0;
    for (; i + Index{vectors} * single_lanes <= rows; i += Index{vectors} * single_lanes)
      block<Width, vectors>(coefficients, i, out);
    for (; i < rows; i += Index{2} * single_lanes) block<Width, 2>(coefficients, i, out);
  }
};

void all_kernels(const FeatureTile& tile, const float* coefficients, Index gaussians, float* out) {
  Index s = 0;
  const auto take = [&](auto width) DRIFTMIX_BODY {
    for (; s + width <= gaussians; s += width)
      tile.kernels<decltype(width)::value>(coefficients + s * tile.size, out + s * tile.rows);
  };
  take(std::integral_constant<int, 5>());
  take(std::integral_constant<int, 4>());
  take(std::integral_constant<int, 3>());
  take(std::integral_constant<int, 2>());
  take(std::integral_constant<int, 1>());
}

/// J and its slopes. Each lane holds one Gaussian, except in the products with the rows.
template <CovarianceShape Shape>
class CrossTerms {
 public:
  explicit CrossTerms(const MixtureBatch& batch)
      : batch_(batch),
        entries_{batch.means.rows(), Shape},
        d_(entries_.d),
        size_(entries_.size() + 1),
        tile_rows_(tile_rows_for(size_)) {
    const Index k = batch.means.cols();
    const Index packs = packs_for(k);
    const Index small = packs * (3 * size_ + d_ * d_) + size_ + 2 * d_ * (d_ + 1);
    Room room(batch.scratch, small + 3 * packs_for(k * size_) + packs_for(tile_rows_) * (size_ + k));
    gaussians_ = room.take(packs * size_);
    totals_ = room.take(packs * size_);
    means_ = room.take(packs * size_);
    roots_ = room.take(packs * d_ * d_);
    packed_ = room.take(size_);
    second_ = room.take(d_ * d_);
    work_ = room.take(d_ * (d_ + 2));
    coefficients_ = room.take_floats(k * size_);
    moments_ = room.take_floats(k * size_);
    tile_moments_ = room.take_floats(k * size_);
    features_ = room.take_floats(tile_rows_ * size_);
    kernels_ = room.take_floats(tile_rows_ * k);
    std::fill_n(totals_, packs * size_, Singles(0));
    for (Index place = 0; place < packs * single_lanes; ++place) {
      const Matrix& covariance = batch.covariances[HWY_MIN(place, k - 1)];
      entries_.for_spreads([&](Index j, Index l) {
        of(gaussians_, place)[entries_.slot(j, l)][place % single_lanes] = static_cast<float>(covariance(l, j));
      });
    }
  }

  __attribute__((flatten)) void values(Matrix& out) {
    for (Index i = batch_.part; i < count(batch_.samples); i += batch_.parts) {
      const CentredSample& sample = batch_.samples[i];
      sum_over_rows(sample, nullptr, size_ - 1);
      for (Index first = 0; first < out.rows(); first += single_lanes) {
        Singles height = factor(first).height(Singles(sample.sigma));
        for (Index s = first; s < HWY_MIN(first + single_lanes, out.rows()); ++s)
          out(s, i) = static_cast<double>(height[s - first]) * moments_[s] / sample.total;
      }
    }
  }

  __attribute__((flatten)) void add_slopes(const BatchSlopes& slopes) {
    const Index k = batch_.means.cols();
    for (Index i = batch_.part; i < count(batch_.samples); i += batch_.parts) {
      const CentredSample& sample = batch_.samples[i];
      const double* weights = &slopes.weights(0, i);
      sum_over_rows(sample, weights, 0);
      const float* next = moments_;
      for (Index first = 0; first < k; first += single_lanes) {
        Singles pull(0);
        std::fill_n(packed_, size_, Singles(0));
        for (Index s = first; s < HWY_MIN(first + single_lanes, k); ++s) {
          if (weights[s] == 0) continue;
          pull[s - first] = static_cast<float>(-2 * slopes.importance[i] * weights[s] / sample.total);
          for (Index q = 0; q < size_; ++q) packed_[q][s - first] = *next++;
        }
        differentiate(first, pull * factor(first).height(Singles(sample.sigma)));
      }
    }
    for (Index s = 0; s < k; ++s) entries_.add_lane(of(totals_, s), s % single_lanes, 1, s, slopes);
  }

 private:
  [[nodiscard]] Singles* of(Singles* table, Index s) const { return table + s / single_lanes * size_; }
  [[nodiscard]] GaussianFactor<Singles> factor(Index s) const {
    return {d_, Shape, roots_ + s / single_lanes * d_ * d_};
  }

  /// Expands `-(x - mean)' P (x - mean) / 2` into `packed_`, for the pack of Gaussians from `first` on.
  void expand(Index first, const CentredSample& sample) {
    Singles* mean = of(means_, first);
    for (Index lane = 0; lane < single_lanes; ++lane) {
      const Index s = HWY_MIN(first + lane, batch_.means.cols() - 1);
      for (Index j = 0; j < d_; ++j) mean[j][lane] = static_cast<float>(batch_.means(j, s) - sample.centre[j]);
    }
    const GaussianFactor<Singles> own = factor(first);
    own.set([&](Index j, Index k) { return of(gaussians_, first)[entries_.slot(j, k)]; }, Singles(sample.sigma));
    std::fill_n(packed_, size_, Singles(0));
    for (Index j = 0; j < d_; ++j) {
      for (Index k = entries_.full() ? 0 : j; k <= j; ++k) {
        const Singles precision = own.precision(j, k);
        packed_[entries_.slot(j, k)] = precision * Singles(j == k ? -0.5 : -1);
        packed_[j] += precision * mean[k];
        if (k < j) packed_[k] += precision * mean[j];
      }
    }
    for (Index j = 0; j < d_; ++j) packed_[size_ - 1] -= packed_[j] * mean[j] * Singles(0.5);
  }

  /// Leaves in `moments_` the kernel-weighted sums of the features from `first_feature` on, for each Gaussian whose
  /// weight is not zero, or for all without `weights`.
  void sum_over_rows(const CentredSample& sample, const double* weights, Index first_feature) {
    Index active = 0;
    for (Index s = 0; s < batch_.means.cols(); ++s) {
      if (s % single_lanes == 0) expand(s, sample);
      if (weights != nullptr && weights[s] == 0) continue;
      for (Index q = 0; q < size_; ++q) coefficients_[active * size_ + q] = packed_[q][s % single_lanes];
      ++active;
    }
    const Index wanted = size_ - first_feature;
    const Index padded = 2 * packs_for((sample.rows + 1) / 2) * single_lanes;
    std::fill_n(moments_, active * wanted, 0.0F);
    for (Index first = 0; first < padded; first += tile_rows_) {
      const Index rows = HWY_MIN(tile_rows_, padded - first);
      fill_features(entries_, sample, first, rows, features_);
      all_kernels({features_, &sample.log_weights[first], rows, size_}, coefficients_, active, kernels_);
      simd::cross_products(features_ + first_feature * rows, rows, wanted, kernels_, active, tile_moments_);
      for (Index q = 0; q < active * wanted; ++q) moments_[q] += tile_moments_[q];
    }
  }

  /// Moves the moments in `packed_` to the Gaussians' means, and adds `pull` times their slopes to the totals.
  void differentiate(Index first, const Singles& pull) {
    const Singles* mean = of(means_, first);
    const Singles mass = packed_[size_ - 1];
    for (Index j = 0; j < d_; ++j) {
      const Singles raw = packed_[j];
      packed_[j] -= mass * mean[j];
      for (Index k = entries_.full() ? 0 : j; k <= j; ++k) {
        // A sphere needs only the trace, so its first coordinate takes all the squares.
        const Singles square = entries_.spherical() && j > 0 ? Singles(0) : packed_[entries_.slot(j, k)];
        second_[k * d_ + j] = square - raw * mean[k] - mean[j] * packed_[k];
      }
    }
    Singles* totals = of(totals_, first);
    factor(first).differentiate_sum(
        mass, packed_, second_, work_, [&](Index j, const Singles& slope) { totals[j] += pull * slope; },
        [&](Index j, Index k, const Singles& slope) { totals[entries_.slot(j, k)] += pull * slope; });
  }

  const MixtureBatch& batch_;
  Entries entries_;
  Index d_;
  Index size_;  // Features of a row.
  Index tile_rows_;
  Singles* gaussians_;
  Singles* totals_;
  Singles* means_;  // From the sample's centre.
  Singles* roots_;
  Singles* packed_;
  Singles* second_;
  Singles* work_;
  float* coefficients_;
  float* moments_;
  float* tile_moments_;
  float* features_;
  float* kernels_;
};

template <CovarianceShape Shape>
void add_slopes_of(const MixtureBatch& batch, const BatchSlopes& slopes) {
  add_pair_slopes<Shape>(batch, slopes);
  CrossTerms<Shape>(batch).add_slopes(slopes);
}

void batch_cross_terms(const MixtureBatch& batch, Matrix& out) {
  using enum CovarianceShape;
  if (batch.shape == full) return CrossTerms<full>(batch).values(out);
  if (batch.shape == diagonal) return CrossTerms<diagonal>(batch).values(out);
  CrossTerms<spherical>(batch).values(out);
}

void add_batch_slopes(const MixtureBatch& batch, const BatchSlopes& slopes) {
  using enum CovarianceShape;
  if (batch.shape == full) return add_slopes_of<full>(batch, slopes);
  if (batch.shape == diagonal) return add_slopes_of<diagonal>(batch, slopes);
  add_slopes_of<spherical>(batch, slopes);
}

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftmix::simd {

HWY_EXPORT(batch_cross_terms);
HWY_EXPORT(add_batch_slopes);

void batch_cross_terms(const MixtureBatch& batch, Matrix& out) { HWY_DYNAMIC_DISPATCH(batch_cross_terms)(batch, out); }
void add_batch_slopes(const MixtureBatch& batch, const BatchSlopes& slopes) {
  HWY_DYNAMIC_DISPATCH(add_batch_slopes)(batch, slopes);
}

}  // namespace driftmix::simd
#endif
