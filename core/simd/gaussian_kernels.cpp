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
  for_blocks(rows, [=](auto tag, auto width, Index i) DRIFTMIX_BODY {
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
  for_lanes(x.rows(), [=](auto tag, Index i) DRIFTMIX_BODY {
    auto sum = hn::Zero(tag);
    Index j = d % 2;
    if (j == 1) {
      const auto z = hn::Mul(points.offset(tag, i, 0), hn::Set(tag, r[0]));
      sum = hn::Mul(z, z);
    }
    for (; j < d; j += 2) {  // Two rows of `root` share each offset.
      auto upper = hn::Zero(tag);
      auto lower = hn::Mul(points.offset(tag, i, j + 1), hn::Set(tag, r[(j + 1) * (d + 1)]));
      for (Index k = 0; k <= j; ++k) {
        const auto offset = points.offset(tag, i, k);
        upper = hn::MulAdd(offset, hn::Set(tag, r[k * d + j]), upper);
        lower = hn::MulAdd(offset, hn::Set(tag, r[k * d + j + 1]), lower);
      }
      sum = hn::MulAdd(upper, upper, hn::MulAdd(lower, lower, sum));
    }
    hn::StoreU(sum, tag, out + i);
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

void keep_smaller(const double* values, Index label, Index n, double* smallest, Index* labels) {
  for_lanes(n, [=](auto tag, Index i) DRIFTMIX_BODY {
    const hn::RebindToSigned<decltype(tag)> integers;
    const auto value = hn::LoadU(tag, values + i);
    const auto old = hn::LoadU(tag, smallest + i);
    const auto closer = hn::RebindMask(integers, hn::Lt(value, old));
    hn::StoreU(hn::IfThenElse(closer, hn::Set(integers, label), hn::LoadU(integers, labels + i)), integers, labels + i);
    hn::StoreU(hn::Min(value, old), tag, smallest + i);
  });
}

const char* target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftmix::simd {

HWY_EXPORT(squared_distances);
HWY_EXPORT(mahalanobis);
HWY_EXPORT(exp_sum);
HWY_EXPORT(add_moments);
HWY_EXPORT(normalise_rows);
HWY_EXPORT(count_below);
HWY_EXPORT(keep_smaller);
HWY_EXPORT(target_name);

void squared_distances(const MatrixView& x, const double* centre, double* out) {
  HWY_DYNAMIC_DISPATCH(squared_distances)(x, centre, out);
}
void mahalanobis(const MatrixView& x, const double* centre, const Matrix& root, bool diagonal, double* out) {
  HWY_DYNAMIC_DISPATCH(mahalanobis)(x, centre, root, diagonal, out);
}
double exp_sum(const double* q, Index n, double scale, double shift, const double* weights, double* out) {
  return HWY_DYNAMIC_DISPATCH(exp_sum)(q, n, scale, shift, weights, out);
}
void add_moments(const MatrixView& x, const double* centre, const double* weights, bool diagonal, double* first,
                 Matrix& second) {
  HWY_DYNAMIC_DISPATCH(add_moments)(x, centre, weights, diagonal, first, second);
}
double normalise_rows(Eigen::Ref<Matrix> log_odds, const double* weights, double* log_totals) {
  return HWY_DYNAMIC_DISPATCH(normalise_rows)(log_odds.data(), log_odds.rows(), log_odds.cols(), log_odds.outerStride(),
                                              weights, log_totals);
}
Index count_below(const MatrixView& x, const double* corner) { return HWY_DYNAMIC_DISPATCH(count_below)(x, corner); }
void keep_smaller(const double* values, Index label, Index n, double* smallest, Index* labels) {
  HWY_DYNAMIC_DISPATCH(keep_smaller)(values, label, n, smallest, labels);
}
std::string instruction_set() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

}  // namespace driftmix::simd
#endif
