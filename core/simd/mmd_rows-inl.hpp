// The MMD's term between components and rows. Included once per instruction set.
#if defined(DRIFTMIX_MMD_ROWS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DRIFTMIX_MMD_ROWS_INL
#undef DRIFTMIX_MMD_ROWS_INL
#else
#define DRIFTMIX_MMD_ROWS_INL
#endif

#include "core/simd/mmd_packs-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftmix::simd::HWY_NAMESPACE {

/// Rows are taken in tiles whose features stay in the first cache. A power of two would put them all in the same sets.
constexpr Index tile_rows_for(Index features, Index rows) {
  const Index usual = features > 24 ? 96 : 288;
  return 3 * rows <= 4 * usual ? rows : usual;
}

/// The features of `rows` rows from `first` on, one after another.
void fill_features(const Entries& entries, const CentredSample& sample, Index first, Index rows, float* features) {
  const Floats tag;
  const Index d = entries.d;
  const bool full = entries.full();
  const bool spherical = entries.spherical();
  const Index stride = sample.x.rows();
  for (Index i = 0; i < rows; i += vector_lanes) {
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

  /// The weighted kernels of `Width` Gaussians, whose coefficients are lanes of packs, for `Vectors` vectors of rows
  /// from `first` on.
  template <int Width, int Vectors>
  HWY_INLINE void block(const float* coefficients, Index first, float* out) const {
    const Floats tag;
    hn::Vec<Floats> sums[Vectors * Width];
#pragma GCC unroll 12
    for (Index e = 0; e < Index{Vectors} * Width; ++e)
      sums[e] = hn::LoadU(tag, log_weights + first + e % Vectors * vector_lanes);
    for (Index q = 0; q < size; ++q) {
      const float* feature = features + q * rows + first;
#pragma GCC unroll 12
      for (Index e = 0; e < Index{Vectors} * Width; ++e) {
        const auto coefficient = hn::Set(tag, coefficients[q * single_lanes + e / Vectors]);
        sums[e] = hn::MulAdd(hn::LoadU(tag, feature + e % Vectors * vector_lanes), coefficient, sums[e]);
      }
    }
#pragma GCC unroll 12
    for (Index e = 0; e < Index{Vectors} * Width; ++e)
      hn::StoreU(flushed_exp(tag, sums[e]), tag, out + e / Vectors * rows + first + e % Vectors * vector_lanes);
  }

  /// The same for all rows. Fewer Gaussians take more rows at once, or each sum would wait for itself.
  template <int Width>
  HWY_INLINE void kernels(const float* coefficients, float* out) const {
    constexpr int vectors = Width == 1 ? 6 : Width == 2 ? 4 : 2;
    Index i = 0;
    for (; i + vectors * vector_lanes <= rows; i += vectors * vector_lanes) block<Width, vectors>(coefficients, i, out);
    for (; i < rows; i += 2 * vector_lanes) block<Width, 2>(coefficients, i, out);
  }
};

void all_kernels(const FeatureTile& tile, const float* coefficients, Index gaussians, float* out) {
  Index s = 0;
  const auto take = [&](auto width) DRIFTMIX_BODY {
    for (; s + width <= gaussians; s += width)
      tile.kernels<decltype(width)::value>(coefficients + s, out + s * tile.rows);
  };
  take(std::integral_constant<int, 5>());
  take(std::integral_constant<int, 4>());
  take(std::integral_constant<int, 3>());
  take(std::integral_constant<int, 2>());
  take(std::integral_constant<int, 1>());
}

/// J and its slopes. A lane holds one Gaussian at one sample, except in the products with the rows.
template <CovarianceShape Shape>
class CrossTerms {
 public:
  CrossTerms(const MixtureBatch& batch, const GaussianTable& table, Room room)
      : batch_(batch),
        table_(table),
        entries_{batch.means.rows(), Shape},
        d_(entries_.d),
        size_(entries_.size() + 1),
        gaussians_(room.take(size_)),
        packed_(room.take(size_)),
        factor_{d_, Shape, room.take(d_ * d_)},
        second_(room.take(d_ * d_)),
        work_(room.take(d_ * (d_ + 2))),
        moments_(room.take_floats(single_lanes * size_)),
        tile_moments_(room.take_floats(single_lanes * size_)),
        features_(room.take_floats(Room::most_tile_rows * size_)),
        kernels_(room.take_floats(Room::most_tile_rows * single_lanes)) {}

  __attribute__((flatten)) void values(Matrix& out) {
    for_packs([](Index, Index) { return true; },
              [&] {
                sum_over_rows(size_ - 1);
                Singles height = factor_.height(sigma_);
                for (Index lane = 0; lane < used_; ++lane) {
                  const auto [s, i] = lanes_[lane];
                  out(s, i) = static_cast<double>(height[lane]) * packed_[size_ - 1][lane] / batch_.samples[i].total;
                }
              });
  }

  /// Gaussians of weight zero cost nothing.
  __attribute__((flatten)) void add_slopes(const BatchSlopes& slopes) {
    for_packs([&](Index s, Index i) { return slopes.weights(s, i) != 0; },
              [&] {
                sum_over_rows(0);
                Singles pull(0);
                for (Index lane = 0; lane < used_; ++lane) {
                  const auto [s, i] = lanes_[lane];
                  pull[lane] =
                      static_cast<float>(-2 * slopes.importance[i] * slopes.weights(s, i) / batch_.samples[i].total);
                }
                differentiate(pull * factor_.height(sigma_));
              });
  }

 private:
  struct Place {
    Index gaussian;
    Index sample;
  };

  /// Fills the lanes with what is `wanted(gaussian, sample)`, and calls `body()` each time that they are full.
  template <class Wanted, class Body>
  void for_packs(Wanted wanted, Body body) {
    Place next{0, batch_.part};
    while (next.sample < count(batch_.samples)) {
      for (used_ = 0; used_ < single_lanes && next.sample < count(batch_.samples);) {
        lanes_[used_] = next;
        used_ += wanted(next.gaussian, next.sample) ? 1 : 0;
        if (++next.gaussian == batch_.means.cols()) next = {0, next.sample + batch_.parts};
      }
      if (used_ == 0) return;
      expand();
      body();
    }
  }

  /// Expands each lane's `-(x - mean)' P (x - mean) / 2` into `packed_`. Spare lanes hold a point.
  void expand() {
    std::fill_n(gaussians_, size_, Singles(0));
    for (Index lane = 0; lane < used_; ++lane) {
      const auto [s, i] = lanes_[lane];
      const CentredSample& sample = batch_.samples[i];
      sigma_[lane] = static_cast<float>(sample.sigma);
      const Lane own(gaussians_, lane);
      for (Index j = 0; j < d_; ++j) own[j] = static_cast<float>(batch_.means(j, s) - sample.centre[j]);
      for (Index q = d_; q < size_ - 1; ++q) own[q] = table_.covariance(s)[q];
    }
    const Singles* mean = gaussians_;
    factor_.set([&](Index j, Index k) { return gaussians_[entries_.slot(j, k)]; }, sigma_);
    std::fill_n(packed_, size_, Singles(0));
    for (Index j = 0; j < d_; ++j) {
      for (Index k = entries_.full() ? 0 : j; k <= j; ++k) {
        const Singles precision = factor_.precision(j, k);
        packed_[entries_.slot(j, k)] = precision * Singles(j == k ? -0.5 : -1);
        packed_[j] += precision * mean[k];
        if (k < j) packed_[k] += precision * mean[j];
      }
    }
    for (Index j = 0; j < d_; ++j) packed_[size_ - 1] -= packed_[j] * mean[j] * Singles(0.5);
  }

  /// Replaces the coefficients in `packed_` by the kernel-weighted sums of the features from `first_feature` on.
  void sum_over_rows(Index first_feature) {
    const Index wanted = size_ - first_feature;
    std::fill_n(moments_, used_ * wanted, 0.0F);
    for (Index lane = 0, end = 0; lane < used_; lane = end) {
      while (end < used_ && lanes_[end].sample == lanes_[lane].sample) ++end;
      const CentredSample& sample = batch_.samples[lanes_[lane].sample];
      const Index padded = packs_for(sample.rows) * single_lanes;
      const Index tile_rows = tile_rows_for(size_, padded);
      for (Index first = 0; first < padded; first += tile_rows) {
        const Index rows = HWY_MIN(tile_rows, padded - first);
        fill_features(entries_, sample, first, rows, features_);
        all_kernels({features_, &sample.log_weights[first], rows, size_}, &packed_[0][lane], end - lane, kernels_);
        simd::cross_products(features_ + first_feature * rows, rows, wanted, kernels_, end - lane, tile_moments_);
        for (Index q = 0; q < (end - lane) * wanted; ++q) moments_[lane * wanted + q] += tile_moments_[q];
      }
    }
    for (Index lane = 0; lane < used_; ++lane) {
      const Lane own(packed_ + first_feature, lane);
      for (Index q = 0; q < wanted; ++q) own[q] = moments_[lane * wanted + q];
    }
  }

  /// Moves the moments in `packed_` to the Gaussians' means, and adds `pull` times their slopes to the table.
  void differentiate(const Singles& pull) {
    const Singles* mean = gaussians_;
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
    Singles* slopes = gaussians_;  // They are no longer needed.
    std::fill_n(slopes, size_, Singles(0));
    factor_.differentiate_sum(
        mass, packed_, second_, work_, [&](Index j, const Singles& slope) { slopes[j] = pull * slope; },
        [&](Index j, Index k, const Singles& slope) { slopes[entries_.slot(j, k)] += pull * slope; });
    for (Index lane = 0; lane < used_; ++lane) {
      float* totals = table_.slopes(lanes_[lane].gaussian);
      const Lane own(slopes, lane);
      for (Index q = 0; q < size_ - 1; ++q) totals[q] += own[q];
    }
  }

  const MixtureBatch& batch_;
  const GaussianTable& table_;
  Entries entries_;
  Index d_;
  Index size_;          // Features of a row.
  Singles* gaussians_;  // Their means are from the sample's centre.
  Singles* packed_;
  GaussianFactor<Singles> factor_;
  Singles* second_;
  Singles* work_;
  float* moments_;
  float* tile_moments_;
  float* features_;
  float* kernels_;
  Singles sigma_{1};
  Index used_ = 0;
  std::array<Place, single_lanes> lanes_{};
};

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
