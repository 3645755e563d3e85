#include <numeric>

#include "core/simd/dispatch.hpp"
#include "core/simd/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/simd/matrix_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/simd/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftmix::simd::HWY_NAMESPACE {

/// A square matrix whose columns are padded with zeros to whole vectors, so that the ragged columns of a triangle need
/// no single values at their ends.
class PaddedMatrix {
 public:
  static constexpr Index most_rows = 64;

  explicit PaddedMatrix(Index d) : d_(d), stride_((d + lanes(Doubles()) - 1) / lanes(Doubles()) * lanes(Doubles())) {
    std::fill_n(entries_, d * stride_, 0.0);
  }
  [[nodiscard]] double& operator()(Index row, Index column) { return entries_[column * stride_ + row]; }

  /// Sets rows `from` on of column `to` to the sum of `factor(k)` times column k of `of`, for k from `first` up to
  /// `end`. A few earlier rows are set too.
  template <class Factor>
  HWY_INLINE void combine(Index to, Index from, const PaddedMatrix& of, Index first, Index end, Factor factor) {
    const Doubles tag;
    for (Index i = from / lanes(tag) * lanes(tag); i < d_; i += lanes(tag)) {
      const auto add = [&](Index k, auto sum) DRIFTMIX_BODY {
        return hn::MulAdd(hn::Load(tag, of.entries_ + k * stride_ + i), hn::Set(tag, factor(k)), sum);
      };
      auto even = hn::Zero(tag);
      auto odd = hn::Zero(tag);
      Index k = first;
      for (; k + 1 < end; k += 2) {
        even = add(k, even);
        odd = add(k + 1, odd);
      }
      if (k < end) even = add(k, even);
      hn::Store(hn::Add(even, odd), tag, entries_ + to * stride_ + i);
    }
  }

 private:
  Index d_;
  Index stride_;
  alignas(64) double entries_[most_rows * most_rows];
};

constexpr bool is_worth_padding(Index d) { return d >= 6 && d <= PaddedMatrix::most_rows; }

__attribute__((flatten)) void invert_factor(Matrix& a) {
  const Index d = a.rows();
  if (!is_worth_padding(d)) return small::invert_factor(a.data(), d);
  PaddedMatrix factor(d);  // Only what lies below its diagonal counts. The reciprocals of that go to `a`.
  for (Index j = 0; j < d; ++j) {
    factor.combine(j, j, factor, 0, j, [&](Index k) { return factor(j, k); });
    const double reciprocal = a(j, j) = 1 / std::sqrt(a(j, j) - factor(j, j));
    for (Index i = j + 1; i < d; ++i) factor(i, j) = (a(i, j) - factor(i, j)) * reciprocal;
  }
  PaddedMatrix inverse(d);
  for (Index j = d - 1; j >= 0; --j) {
    const double scale = -a(j, j);
    inverse.combine(j, j, inverse, j + 1, d, [&](Index k) { return scale * factor(k, j); });
    inverse(j, j) = a(j, j);
  }
  for (Index j = 0; j < d; ++j) std::copy_n(&inverse(j, j), d - j, &a(j, j));
}

__attribute__((flatten)) void lower_gram(const Matrix& root, Matrix& out) {
  const Index d = root.rows();
  if (!is_worth_padding(d)) {
    for (Index k = 0; k < d; ++k) {
      for (Index j = k; j < d; ++j)
        out(j, k) = out(k, j) = std::inner_product(&root(j, j), &root(0, j) + d, &root(j, k), 0.0);
    }
    return;
  }
  PaddedMatrix rows(d);
  for (Index j = 0; j < d; ++j) {
    for (Index i = j; i < d; ++i) rows(j, i) = root(i, j);
  }
  PaddedMatrix product(d);
  for (Index j = 0; j < d; ++j) product.combine(j, 0, rows, j, d, [&](Index i) { return root(i, j); });
  for (Index j = 0; j < d; ++j) std::copy_n(&product(0, j), d, &out(0, j));
}

/// Two vectors of rows by six columns of a product fill the registers.
constexpr Index tile_columns = 6;

/// `panel` holds those rows of the left factor, column after column. `tile` gets the product in the same way.
HWY_INLINE void multiply_tile(const double* panel, Index depth, const double* const* columns, double* tile) {
  const Doubles tag;
  decltype(hn::Zero(tag)) sums[2 * tile_columns];
#pragma GCC unroll 12
  for (auto& sum : sums) sum = hn::Zero(tag);
  for (Index k = 0; k < depth; ++k) {
    const auto upper = hn::Load(tag, panel + 2 * k * lanes(tag));
    const auto lower = hn::Load(tag, panel + (2 * k + 1) * lanes(tag));
#pragma GCC unroll 6
    for (Index c = 0; c < tile_columns; ++c) {
      const auto factor = hn::Set(tag, columns[c][k]);
      sums[2 * c] = hn::MulAdd(upper, factor, sums[2 * c]);
      sums[2 * c + 1] = hn::MulAdd(lower, factor, sums[2 * c + 1]);
    }
  }
#pragma GCC unroll 12
  for (Index c = 0; c < 2 * tile_columns; ++c) hn::Store(sums[c], tag, tile + c * lanes(tag));
}

void multiply_into(const Strided& a, const MatrixView& b, Matrix& out, bool lower_only) {
  constexpr Index most_depth = 128;  // So that a panel stays in the first cache.
  constexpr Index most_height = 16;
  const Index height = 2 * lanes(Doubles());
  alignas(64) double panel[most_height * most_depth];
  alignas(64) double tile[most_height * tile_columns];
  for (Index done = 0; done < b.rows(); done += most_depth) {
    const Index depth = std::min(most_depth, b.rows() - done);
    for (Index top = 0; top < out.rows(); top += height) {
      const Index rows = std::min(height, out.rows() - top);
      if (rows < height) std::fill_n(panel, height * depth, 0.0);
      for (Index k = 0; k < depth; ++k) {
        const double* column = a.data + top * a.row_step + (done + k) * a.column_step;
        for (Index i = 0; i < rows; ++i) panel[k * height + i] = column[i * a.row_step];
      }
      for (Index left = 0; left < (lower_only ? top + rows : out.cols()); left += tile_columns) {
        const Index width = std::min(tile_columns, out.cols() - left);
        const double* columns[tile_columns];
        for (Index c = 0; c < tile_columns; ++c)
          columns[c] = b.data() + (left + std::min(c, width - 1)) * b.outerStride() + done;
        multiply_tile(panel, depth, columns, tile);
        for (Index c = 0; c < width; ++c) {
          double* column = &out(top, left + c);
          for (Index i = 0; i < rows; ++i) column[i] += tile[c * height + i];
        }
      }
    }
  }
}

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftmix::simd {

void invert_factor(Matrix& a) { DRIFTMIX_DISPATCH(invert_factor)(a); }
void lower_gram(const Matrix& root, Matrix& out) { DRIFTMIX_DISPATCH(lower_gram)(root, out); }
void multiply_into(const Strided& a, const MatrixView& b, Matrix& out, bool lower_only) {
  DRIFTMIX_DISPATCH(multiply_into)(a, b, out, lower_only);
}

}  // namespace driftmix::simd
#endif
