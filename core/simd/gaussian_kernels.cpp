#include "core/simd/dispatch.hpp"
#include "core/simd/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/simd/gaussian_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/simd/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftmix::simd::HWY_NAMESPACE {

/// Raw access to points, which the compiler can keep in registers while it stores results.
struct Points {
  const double* data;
  Index stride;
  const double* centre;

  template <class Tag>
  HWY_INLINE auto offset(Tag tag, Index i, Index j) const {
    return hn::Sub(hn::LoadU(tag, data + j * stride + i), hn::Set(tag, centre[j]));
  }
};

/// out[i] = the sum over the columns j of `term(tag, i, j)` squared.
template <class Term>
HWY_INLINE void sum_squares(Index rows, Index columns, double* out, Term term) {
  for_overlapping_blocks<4>(rows, [=](auto tag, auto width, Index i) DRIFTMIX_BODY {
    hn::Vec<decltype(tag)> sums[decltype(width)::value];
#pragma GCC unroll 6
    for (auto& sum : sums) sum = hn::Zero(tag);
    for (Index j = 0; j < columns; ++j) {
#pragma GCC unroll 6
      for (Index k = 0; k < decltype(width)::value; ++k) {
        const auto value = term(tag, i + k * lanes(tag), j);
        sums[k] = hn::MulAdd(value, value, sums[k]);
      }
    }
#pragma GCC unroll 6
    for (Index k = 0; k < decltype(width)::value; ++k) hn::StoreU(sums[k], tag, out + i + k * lanes(tag));
  });
}

void squared_distances(const MatrixView& x, const double* centre, double* out) {
  const Points points{x.data(), x.outerStride(), centre};
  sum_squares(x.rows(), x.cols(), out,
              [=](auto tag, Index i, Index j) DRIFTMIX_BODY { return points.offset(tag, i, j); });
}

/// Adds the squares of `Height` whitened coordinates from `j` on, which share the offsets, for `Width` vectors of rows.
template <int Height, int Width, class Tag>
HWY_INLINE void add_whitened_squares(Tag tag, const Points& points, const Matrix& root, Index i, Index j,
                                     hn::Vec<Tag>* sums) {
  hn::Vec<Tag> z[Height * Width];
#pragma GCC unroll 12
  for (auto& own : z) own = hn::Zero(tag);
  const auto add_column = [&](Index k, int from) DRIFTMIX_BODY {
    const double* column = &root(j, k);
#pragma GCC unroll 3
    for (int v = 0; v < Width; ++v) {
      const auto offset = points.offset(tag, i + v * lanes(tag), k);
#pragma GCC unroll 4
      for (int h = from; h < Height; ++h)
        z[h * Width + v] = hn::MulAdd(offset, hn::Set(tag, column[h]), z[h * Width + v]);
    }
  };
  for (Index k = 0; k < j; ++k) add_column(k, 0);
#pragma GCC unroll 4
  for (int h = 0; h < Height; ++h) add_column(j + h, h);
#pragma GCC unroll 12
  for (int e = 0; e < Height * Width; ++e) sums[e % Width] = hn::MulAdd(z[e], z[e], sums[e % Width]);
}

void mahalanobis(const MatrixView& x, const double* centre, const Matrix& root, bool diagonal, double* out) {
  const Points points{x.data(), x.outerStride(), centre};
  const Index d = x.cols();
  const double* r = root.data();
  if (diagonal || d == 1) {
    sum_squares(x.rows(), d, out, [=](auto tag, Index i, Index j) DRIFTMIX_BODY {
      return hn::Mul(points.offset(tag, i, j), hn::Set(tag, r[j * d + j]));
    });
    return;
  }
  for_overlapping_blocks<3>(x.rows(), [&](auto tag, auto width, Index i) DRIFTMIX_BODY {
    constexpr int vectors = decltype(width)::value;
    hn::Vec<decltype(tag)> sums[vectors];
#pragma GCC unroll 3
    for (auto& sum : sums) sum = hn::Zero(tag);
    if (d % 2 == 1) add_whitened_squares<1, vectors>(tag, points, root, i, 0, sums);
    if (d % 4 >= 2) add_whitened_squares<2, vectors>(tag, points, root, i, d % 2, sums);
    for (Index j = d % 4; j < d; j += 4) add_whitened_squares<4, vectors>(tag, points, root, i, j, sums);
#pragma GCC unroll 3
    for (int v = 0; v < vectors; ++v) hn::StoreU(sums[v], tag, out + i + v * lanes(tag));
  });
}

double exp_sum(const double* q, Index n, double scale, double shift, const double* weights, double* out) {
  return sum_lanes(n, [=](auto tag, Index i) DRIFTMIX_BODY {
    auto value = flushed_exp(tag, hn::MulAdd(hn::LoadU(tag, q + i), hn::Set(tag, scale), hn::Set(tag, shift)));
    if (weights != nullptr) value = hn::Mul(value, hn::LoadU(tag, weights + i));
    hn::StoreU(value, tag, out + i);
    return value;
  });
}

/// The standard normal's mass beyond a >= 0, with a relative error under 1e-12. It is exp(-a^2 / 2) / (a + 5) times a
/// polynomial in (a - 5) / (a + 5), which interpolates the true factor at Chebyshev's nodes for a up to 40.
template <class Tag, class Pack>
HWY_INLINE Pack normal_tail(Tag tag, Pack a) {
  constexpr std::size_t terms = 20;
  static constexpr double falling_powers[terms]{
      -1.300397652300086e-08,  -4.8232984942172595e-08, 6.09730130719443e-08,  4.176232049981581e-07,
      -3.6223105634065177e-07, -2.764081203884648e-06,  3.998712393824904e-06, 1.6681928454255682e-05,
      -4.976998731462628e-05,  -5.937685054946501e-05,  0.0005449007929914484, -0.0007978690343059011,
      -0.0029933770144490663,  0.02079506674524818,     -0.06911863868760254,  0.16502036617418145,
      -0.3135331566719624,     0.4953056159698789,      -0.6653825028900499,   0.7691930497500633};
  const auto set = [tag](double value) DRIFTMIX_BODY { return hn::Set(tag, value); };
  a = hn::Min(a, set(50));
  const Pack inverse = hn::Div(set(1), hn::Add(a, set(5)));
  const Pack u = hn::Mul(hn::Sub(a, set(5)), inverse);
  const Pack square = hn::Mul(u, u);
  Pack odd = hn::Zero(tag);
  Pack even = hn::Zero(tag);
#pragma GCC unroll 10
  for (std::size_t k = 0; k < terms; k += 2) {
    odd = hn::MulAdd(odd, square, set(falling_powers[k]));
    even = hn::MulAdd(even, square, set(falling_powers[k + 1]));
  }
  // The exponential is taken as a square, as it would be flushed to zero too soon.
  const Pack root = flushed_exp(tag, hn::Mul(hn::Mul(a, a), set(-0.25)));
  return hn::Mul(hn::Mul(hn::MulAdd(odd, u, even), inverse), hn::Mul(root, root));
}

void multiply_by_normal_cdf(const double* x, Index n, double centre, double scale, double* masses) {
  for_lanes(n, [=](auto tag, Index i) DRIFTMIX_BODY {
    const auto z = hn::Mul(hn::Sub(hn::LoadU(tag, x + i), hn::Set(tag, centre)), hn::Set(tag, scale));
    const auto tail = normal_tail(tag, hn::Abs(z));
    const auto below = hn::IfThenElse(hn::Lt(z, hn::Zero(tag)), tail, hn::Sub(hn::Set(tag, 1), tail));
    hn::StoreU(hn::Mul(hn::LoadU(tag, masses + i), below), tag, masses + i);
  });
}

/// Coordinate `j` against `Width` others from `k` on, which share its weighted offsets.
template <int Width>
HWY_INLINE void add_cross_moments(const Points& points, Index n, const double* weights, Index j, Index k,
                                  Matrix& second) {
  const auto add_rows = [&](auto tag, Index begin, Index end) DRIFTMIX_BODY {
    hn::Vec<decltype(tag)> sums[Width];
#pragma GCC unroll 4
    for (auto& sum : sums) sum = hn::Zero(tag);
    for (Index i = begin; i < end; i += lanes(tag)) {
      const auto weighted = hn::Mul(points.offset(tag, i, j), hn::LoadU(tag, weights + i));
#pragma GCC unroll 4
      for (int c = 0; c < Width; ++c) sums[c] = hn::MulAdd(weighted, points.offset(tag, i, k + c), sums[c]);
    }
#pragma GCC unroll 4
    for (int c = 0; c < Width; ++c) second(j, k + c) += total(tag, sums[c]);
  };
  const Index whole = n - n % lanes(Doubles());
  add_rows(Doubles(), 0, whole);
  if (whole < n) add_rows(OneDouble(), whole, n);
}

void add_moments(const MatrixView& x, const double* centre, const double* weights, bool diagonal, double* first,
                 Matrix& second) {
  const Points points{x.data(), x.outerStride(), centre};
  const Doubles tag;
  const Index n = x.rows();
  for (Index j = 0; j < x.cols(); ++j) {
    auto linear = hn::Zero(tag);
    auto square = hn::Zero(tag);
    Index i = 0;
    // Two vectors are added to each other first, which halves the wait for the running sums.
    for (; i + 2 * lanes(tag) <= n; i += 2 * lanes(tag)) {
      const auto low = points.offset(tag, i, j);
      const auto high = points.offset(tag, i + lanes(tag), j);
      const auto weighted_low = hn::Mul(low, hn::LoadU(tag, weights + i));
      const auto weighted_high = hn::Mul(high, hn::LoadU(tag, weights + i + lanes(tag)));
      linear = hn::Add(linear, hn::Add(weighted_low, weighted_high));
      square = hn::Add(square, hn::MulAdd(weighted_low, low, hn::Mul(weighted_high, high)));
    }
    double linear_sum = total(tag, linear);
    double square_sum = total(tag, square);
    for (; i < n; ++i) {
      const double offset = x(i, j) - centre[j];
      linear_sum += weights[i] * offset;
      square_sum += weights[i] * offset * offset;
    }
    first[j] += linear_sum;
    second(j, j) += square_sum;
    if (diagonal) continue;
    Index k = 0;
    for (; k + 4 <= j; k += 4) add_cross_moments<4>(points, n, weights, j, k, second);
    for (; k + 2 <= j; k += 2) add_cross_moments<2>(points, n, weights, j, k, second);
    if (k < j) add_cross_moments<1>(points, n, weights, j, k, second);
  }
}

/// Some rows' offsets, one row after another, and the same times their weights.
class GatheredRows {
 public:
  explicit GatheredRows(Index d) : d_(d), stride_((d + block - 1) / block * block) {}

  [[nodiscard]] bool is_full() const { return (rows_ + 1) * stride_ > room; }

  HWY_INLINE void add(const Points& points, Index i, double weight) {
    double* row = offsets_ + rows_ * stride_;
    std::fill_n(row + stride_ - block, block, 0.0);
    for (Index j = 0; j < d_; ++j) row[j] = points.data[j * points.stride + i] - points.centre[j];
    weights_[rows_++] = weight;
  }

  HWY_INLINE void empty_into(double* first, Matrix& second) {
    const Doubles tag;
    for (Index j = 0; j < stride_; j += lanes(tag)) {
      auto sum = hn::Zero(tag);
      for (Index i = 0; i < rows_; ++i) {
        const auto weighted = hn::Mul(hn::Load(tag, offsets_ + i * stride_ + j), hn::Set(tag, weights_[i]));
        hn::Store(weighted, tag, weighted_ + i * stride_ + j);
        sum = hn::Add(sum, weighted);
      }
      add_within(sum, j, 0, first);
    }
    for (Index k = 0; k < d_; k += block) {
      for (Index j = k; j < d_; j += lanes(tag)) add_products(j, k, second);
    }
    rows_ = 0;
  }

 private:
  static constexpr Index block = 8;
  static constexpr Index room = 1536;

  /// Adds the lanes for coordinates `j` on to `out`, from coordinate `from`.
  HWY_INLINE void add_within(hn::Vec<Doubles> values, Index j, Index from, double* out) const {
    const Doubles tag;
    if (j >= from && j + lanes(tag) <= d_) return hn::StoreU(hn::Add(hn::LoadU(tag, out + j), values), tag, out + j);
    double own[block];
    hn::StoreU(values, tag, own);
    for (Index l = HWY_MAX(j, from); l < HWY_MIN(j + lanes(tag), d_); ++l) out[l] += own[l - j];
  }

  /// A vector of coordinates from `j` on, against a block of them from `k` on.
  HWY_INLINE void add_products(Index j, Index k, Matrix& second) const {
    const Doubles tag;
    hn::Vec<Doubles> sums[block];
#pragma GCC unroll 8
    for (auto& sum : sums) sum = hn::Zero(tag);
    for (Index at = 0; at < rows_ * stride_; at += stride_) {
      const auto weighted = hn::Load(tag, weighted_ + at + j);
#pragma GCC unroll 8
      for (Index c = 0; c < block; ++c) sums[c] = hn::MulAdd(weighted, hn::Set(tag, offsets_[at + k + c]), sums[c]);
    }
#pragma GCC unroll 8
    for (Index c = 0; c < block; ++c) {
      if (k + c < d_) add_within(sums[c], j, k + c, &second(0, k + c));
    }
  }

  Index d_;
  Index stride_;
  Index rows_ = 0;
  alignas(64) double offsets_[room];
  alignas(64) double weighted_[room];
  double weights_[room / block];
};

void add_sparse_moments(const MatrixView& x, const double* centre, const double* weights, double least, double* first,
                        Matrix& second) {
  constexpr Index chunk = 256;
  const Points points{x.data(), x.outerStride(), centre};
  GatheredRows gathered(x.cols());
  for (Index begin = 0; begin < x.rows(); begin += chunk) {
    Index kept[chunk];
    Index found = 0;
    for (Index i = begin; i < HWY_MIN(begin + chunk, x.rows()); ++i) {  // Without a branch, which would be a toss-up.
      kept[found] = i;
      found += weights[i] > least ? 1 : 0;
    }
    for (Index place = 0; place < found; ++place) {
      gathered.add(points, kept[place], weights[kept[place]]);
      if (gathered.is_full()) gathered.empty_into(first, second);
    }
  }
  gathered.empty_into(first, second);
}

/// A block of rows goes through each step before the next one, as a single vector would wait for its own results.
double normalise_rows(double* odds, Index n, Index cols, Index stride, const double* weights, double* log_totals) {
  constexpr Index block = 64;
  double all_sums[block];
  double* sums = all_sums;
  double result = 0;
  for (Index first = 0; first < n; first += block) {
    const Index rows = HWY_MIN(block, n - first);
    double* tops = log_totals + first;
    double* own = odds + first;
    for_lanes(rows, [=](auto tag, Index i) DRIFTMIX_BODY {
      auto top = hn::Set(tag, -1e300);
      for (Index k = 0; k < cols; ++k) top = hn::Max(top, hn::LoadU(tag, own + k * stride + i));
      hn::StoreU(top, tag, tops + i);
      hn::StoreU(hn::Set(tag, 1e-300), tag, sums + i);
    });
    for (Index k = 0; k < cols; ++k) {
      double* column = own + k * stride;
      for_lanes(rows, [=](auto tag, Index i) DRIFTMIX_BODY {
        const auto value = flushed_exp(tag, hn::Sub(hn::LoadU(tag, column + i), hn::LoadU(tag, tops + i)));
        hn::StoreU(value, tag, column + i);
        hn::StoreU(hn::Add(hn::LoadU(tag, sums + i), value), tag, sums + i);
      });
    }
    const auto weight_of = [=](auto tag, Index i) DRIFTMIX_BODY {
      return weights != nullptr ? hn::LoadU(tag, weights + first + i) : hn::Set(tag, 1);
    };
    for_lanes(rows, [=](auto tag, Index i) DRIFTMIX_BODY {
      const auto factor = hn::Div(weight_of(tag, i), hn::LoadU(tag, sums + i));
      for (Index k = 0; k < cols; ++k)
        hn::StoreU(hn::Mul(hn::LoadU(tag, own + k * stride + i), factor), tag, own + k * stride + i);
    });
    result += sum_lanes(rows, [=](auto tag, Index i) DRIFTMIX_BODY {
      const auto log_total = hn::Add(hn::LoadU(tag, tops + i), hn::Log(tag, hn::LoadU(tag, sums + i)));
      hn::StoreU(log_total, tag, tops + i);
      return hn::Mul(weight_of(tag, i), log_total);
    });
  }
  return result;
}

Index count_below(const MatrixView& x, const double* corner) {
  const Points points{x.data(), x.outerStride(), corner};
  const Index d = x.cols();
  Index count = 0;
  for_blocks(x.rows(), [&](auto tag, auto width, Index i) DRIFTMIX_BODY {
    hn::Vec<decltype(tag)> excess[decltype(width)::value];
#pragma GCC unroll 6
    for (auto& most : excess) most = hn::Zero(tag);
    for (Index j = 0; j < d; ++j) {
#pragma GCC unroll 6
      for (Index k = 0; k < decltype(width)::value; ++k)
        excess[k] = hn::Max(excess[k], points.offset(tag, i + k * lanes(tag), j));
    }
#pragma GCC unroll 6
    for (const auto& most : excess) count += static_cast<Index>(hn::CountTrue(tag, hn::Eq(most, hn::Zero(tag))));
  });
  return count;
}

void nearest_centres(const MatrixView& x, const Matrix& centres, double* squares, Index* labels) {
  for_overlapping_blocks<1>(x.rows(), [&](auto tag, auto /*width*/, Index i) DRIFTMIX_BODY {
    const hn::RebindToSigned<decltype(tag)> integers;
    auto least = hn::Set(tag, HUGE_VAL);
    auto label = hn::Zero(integers);
    for (Index s = 0; s < centres.cols(); ++s) {
      const Points points{x.data(), x.outerStride(), &centres(0, s)};
      auto square = hn::Zero(tag);
      for (Index j = 0; j < x.cols(); ++j)
        square = hn::MulAdd(points.offset(tag, i, j), points.offset(tag, i, j), square);
      label = hn::IfThenElse(hn::RebindMask(integers, hn::Lt(square, least)), hn::Set(integers, s), label);
      least = hn::Min(square, least);
    }
    hn::StoreU(least, tag, squares + i);
    hn::StoreU(label, integers, labels + i);
  });
}

const char* target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftmix::simd {

void squared_distances(const MatrixView& x, const double* centre, double* out) {
  DRIFTMIX_DISPATCH(squared_distances)(x, centre, out);
}
void mahalanobis(const MatrixView& x, const double* centre, const Matrix& root, bool diagonal, double* out) {
  DRIFTMIX_DISPATCH(mahalanobis)(x, centre, root, diagonal, out);
}
double exp_sum(const double* q, Index n, double scale, double shift, const double* weights, double* out) {
  return DRIFTMIX_DISPATCH(exp_sum)(q, n, scale, shift, weights, out);
}
void multiply_by_normal_cdf(const double* x, Index n, double centre, double scale, double* masses) {
  DRIFTMIX_DISPATCH(multiply_by_normal_cdf)(x, n, centre, scale, masses);
}
void add_moments(const MatrixView& x, const double* centre, const double* weights, bool diagonal, double* first,
                 Matrix& second) {
  DRIFTMIX_DISPATCH(add_moments)(x, centre, weights, diagonal, first, second);
}
double normalise_rows(Eigen::Ref<Matrix> log_odds, const double* weights, double* log_totals) {
  return DRIFTMIX_DISPATCH(normalise_rows)(log_odds.data(), log_odds.rows(), log_odds.cols(), log_odds.outerStride(),
                                           weights, log_totals);
}
Index count_below(const MatrixView& x, const double* corner) { return DRIFTMIX_DISPATCH(count_below)(x, corner); }
void nearest_centres(const MatrixView& x, const Matrix& centres, double* squares, Index* labels) {
  DRIFTMIX_DISPATCH(nearest_centres)(x, centres, squares, labels);
}
void add_sparse_moments(const MatrixView& x, const double* centre, const double* weights, double least, double* first,
                        Matrix& second) {
  DRIFTMIX_DISPATCH(add_sparse_moments)(x, centre, weights, least, first, second);
}
std::string instruction_set() { return DRIFTMIX_DISPATCH(target_name)(); }

}  // namespace driftmix::simd
#endif
