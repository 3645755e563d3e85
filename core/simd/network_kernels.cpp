#include "core/simd/dispatch.hpp"
#include "core/simd/kernels.hpp"
#include "core/simd/sparse_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/simd/network_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/simd/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftmix::simd::HWY_NAMESPACE {

void combine_columns(const double* a, Index rows, Index cols, const double* x, double* y) {
  for_overlapping_blocks<3>(rows, [=](auto tag, auto width, Index i) DRIFTMIX_BODY {
    hn::Vec<decltype(tag)> sums[decltype(width)::value];
#pragma GCC unroll 6
    for (auto& sum : sums) sum = hn::Zero(tag);
    for (Index j = 0; j < cols; ++j) {
      const auto factor = hn::Set(tag, x[j]);
#pragma GCC unroll 6
      for (Index k = 0; k < decltype(width)::value; ++k)
        sums[k] = hn::MulAdd(hn::LoadU(tag, a + j * rows + i + k * lanes(tag)), factor, sums[k]);
    }
#pragma GCC unroll 6
    for (Index k = 0; k < decltype(width)::value; ++k) hn::StoreU(sums[k], tag, y + i + k * lanes(tag));
  });
}

/// `Width` columns at once, which share the loads of `x` and overlap each other's waits.
template <int Width>
HWY_INLINE void dot_some_columns(const double* a, Index rows, const double* x, double* y) {
  const Doubles tag;
  const Index whole = rows - rows % lanes(tag);
  hn::Vec<Doubles> sums[Width];
#pragma GCC unroll 4
  for (auto& sum : sums) sum = hn::Zero(tag);
  for (Index i = 0; i < whole; i += lanes(tag)) {
    const auto factor = hn::LoadU(tag, x + i);
#pragma GCC unroll 4
    for (Index c = 0; c < Width; ++c) sums[c] = hn::MulAdd(hn::LoadU(tag, a + c * rows + i), factor, sums[c]);
  }
#pragma GCC unroll 4
  for (Index c = 0; c < Width; ++c) {
    double sum = total(tag, sums[c]);
    for (Index i = whole; i < rows; ++i) sum += a[c * rows + i] * x[i];
    y[c] = sum;
  }
}

void dot_columns(const double* a, Index rows, Index cols, const double* x, double* y) {
  Index j = 0;
  for (; j + 4 <= cols; j += 4) dot_some_columns<4>(a + j * rows, rows, x, y + j);
  for (; j < cols; ++j) dot_some_columns<1>(a + j * rows, rows, x, y + j);
}

void add_outer(double* a, Index rows, Index cols, const double* u, const double* v) {
  for_blocks(rows, [=](auto tag, auto width, Index i) DRIFTMIX_BODY {
    hn::Vec<decltype(tag)> left[decltype(width)::value];
#pragma GCC unroll 6
    for (Index k = 0; k < decltype(width)::value; ++k) left[k] = hn::LoadU(tag, u + i + k * lanes(tag));
    for (Index j = 0; j < cols; ++j) {
      const auto right = hn::Set(tag, v[j]);
#pragma GCC unroll 6
      for (Index k = 0; k < decltype(width)::value; ++k) {
        double* entry = a + j * rows + i + k * lanes(tag);
        hn::StoreU(hn::MulAdd(left[k], right, hn::LoadU(tag, entry)), tag, entry);
      }
    }
  });
}

void tanh_in_place(double* values, Index n) {
  for_lanes(n, [=](auto tag, Index i) DRIFTMIX_BODY {
    const auto x = hn::LoadU(tag, values + i);
    const auto decay = flushed_exp(tag, hn::Mul(hn::Abs(x), hn::Set(tag, -2)));
    const auto one = hn::Set(tag, 1);
    hn::StoreU(hn::CopySignToAbs(hn::Div(hn::Abs(hn::Sub(one, decay)), hn::Add(one, decay)), x), tag, values + i);
  });
}

/// The numbers below `n`, in place of a list of them.
struct EveryInput {
  Index n;
  [[nodiscard]] Index operator[](Index i) const { return i; }
  [[nodiscard]] Index size() const { return n; }
};

/// Sets or adds to columns that lie `spacing` apart, each from the columns `reads` of `x` and its own weights.
template <bool Adds, class Reads>
struct Product {
  const float* x;
  Index batch;
  Reads reads;
  Index input_stride;
  Index output_stride;
  Index spacing;

  /// `Width` outputs at once, by `Height` vectors of the batch, so that the sums fill the registers.
  template <int Width, int Height = 2>
  HWY_INLINE void tile(const float* w, float* y) const {
    const Floats tag;
    const Index step = lanes(tag);
    for (Index b = 0; b < batch; b += Height * step) {
      hn::Vec<Floats> sums[Height * Width];
#pragma GCC unroll 12
      for (int o = 0; o < Height * Width; ++o)
        sums[o] = Adds ? hn::LoadU(tag, y + o / Height * spacing + b + o % Height * step) : hn::Zero(tag);
      for (Index place = 0; place < std::ssize(reads); ++place) {
        const Index i = reads[place];
        hn::Vec<Floats> column[Height];
#pragma GCC unroll 4
        for (int v = 0; v < Height; ++v) column[v] = hn::LoadU(tag, x + i * batch + b + v * step);
#pragma GCC unroll 6
        for (Index o = 0; o < Width; ++o) {
          const auto weight = hn::Set(tag, w[i * input_stride + o * output_stride]);
#pragma GCC unroll 4
          for (int v = 0; v < Height; ++v) sums[Height * o + v] = hn::MulAdd(column[v], weight, sums[Height * o + v]);
        }
      }
#pragma GCC unroll 12
      for (int o = 0; o < Height * Width; ++o)
        hn::StoreU(sums[o], tag, y + o / Height * spacing + b + o % Height * step);
    }
  }

  HWY_INLINE void run(const float* w, Index outputs, float* y) const {
    constexpr int tall = HWY_MIN(4, batch_multiple / hn::MaxLanes(Floats()));
    Index o = 0;
    for (; o + 6 <= outputs && outputs - o != 8; o += 6) tile<6>(w + o * output_stride, y + o * spacing);
    for (; o + 4 <= outputs; o += 4) tile<4>(w + o * output_stride, y + o * spacing);
    for (; o + 2 <= outputs; o += 2) tile<2, tall>(w + o * output_stride, y + o * spacing);
    if (o < outputs) tile<1, tall>(w + o * output_stride, y + o * spacing);
  }
};

void add_product(const float* x, Index batch, Index inputs, const float* w, Index input_stride, Index output_stride,
                 Index outputs, float* y) {
  Product<true, EveryInput>{x, batch, {inputs}, input_stride, output_stride, batch}.run(w, outputs, y);
}

template <class Reads>
HWY_INLINE void set_product_of(Reads reads, const float* x, Index batch, Index inputs, const float* w, Stride outputs,
                               float* y) {
  const Product<false, Reads> product{x, batch, reads, 1, outputs.step * inputs, outputs.step * batch};
  if (outputs.size() > 0) product.run(w + outputs.first * inputs, outputs.size(), y + outputs.first * batch);
}

void set_product(const float* x, Index batch, Index inputs, const float* w, Stride outputs, float* y) {
  set_product_of(EveryInput{inputs}, x, batch, inputs, w, outputs, y);
}

void set_sparse_product(std::span<const Index> reads, const float* x, Index batch, Index inputs, const float* w,
                        Stride outputs, float* y) {
  set_product_of(reads, x, batch, inputs, w, outputs, y);
}

/// Writes the total of each of four vectors. Interleaving them takes half the steps of four separate sums.
HWY_INLINE void four_totals(const hn::Vec<Floats>* sums, float* totals) {
  const Floats tag;
#if HWY_TARGET == HWY_SCALAR
  for (int k = 0; k < 4; ++k) totals[k] = total(tag, sums[k]);
#else
  const auto fold = [&](auto a, auto b) DRIFTMIX_BODY {
    return hn::Add(hn::InterleaveLower(tag, a, b), hn::InterleaveUpper(tag, a, b));
  };
  float blocks[hn::MaxLanes(Floats())];
  hn::StoreU(fold(fold(sums[0], sums[2]), fold(sums[1], sums[3])), tag, blocks);
  const hn::FixedTag<float, 4> four;
  auto sum = hn::LoadU(four, blocks);
  for (Index block = 4; block < lanes(tag); block += 4) sum = hn::Add(sum, hn::LoadU(four, blocks + block));
  hn::StoreU(sum, four, totals);
#endif
}

/// Four of `reads` from the `first` on, against the first `Outputs` of `outputs`. Beyond the last input, it repeats
/// that.
template <int Outputs, class Reads>
HWY_INLINE void cross_tile(const Reads& reads, Index first, const float* x, Index batch, Index inputs, const float* y,
                           Stride outputs, float* w) {
  const Floats tag;
  Index input[4];
  hn::Vec<Floats> sums[4 * Outputs];
#pragma GCC unroll 4
  for (Index k = 0; k < 4; ++k) input[k] = reads[HWY_MIN(first + k, std::ssize(reads) - 1)];
#pragma GCC unroll 12
  for (auto& sum : sums) sum = hn::Zero(tag);
  for (Index b = 0; b < batch; b += lanes(tag)) {
    hn::Vec<Floats> columns[Outputs];
#pragma GCC unroll 3
    for (Index o = 0; o < Outputs; ++o) columns[o] = hn::LoadU(tag, y + outputs[o] * batch + b);
#pragma GCC unroll 4
    for (Index k = 0; k < 4; ++k) {
      const auto values = hn::LoadU(tag, x + input[k] * batch + b);
#pragma GCC unroll 3
      for (Index o = 0; o < Outputs; ++o) sums[4 * o + k] = hn::MulAdd(values, columns[o], sums[4 * o + k]);
    }
  }
  const bool adjacent = input[3] == input[0] + 3 && first + 4 <= std::ssize(reads);
#pragma GCC unroll 3
  for (Index o = 0; o < Outputs; ++o) {
    float totals[4];
    float* own = w + outputs[o] * inputs;
    four_totals(sums + 4 * o, adjacent ? own + input[0] : totals);
#pragma GCC unroll 4
    for (Index k = 0; k < 4 && !adjacent; ++k) own[input[k]] = totals[k];
  }
}

template <class Reads>
HWY_INLINE void cross_products_of(const Reads& reads, const float* x, Index batch, Index inputs, const float* y,
                                  Stride outputs, float* w) {
  const auto take_outputs = [&](auto width) DRIFTMIX_BODY {
    for (; outputs[width - 1] < outputs.end; outputs.first = outputs[width]) {
      for (Index first = 0; first < std::ssize(reads); first += 4)
        cross_tile<decltype(width)::value>(reads, first, x, batch, inputs, y, outputs, w);
    }
  };
  take_outputs(std::integral_constant<int, 3>());
  take_outputs(std::integral_constant<int, 2>());
  take_outputs(std::integral_constant<int, 1>());
}

void cross_products(const float* x, Index batch, Index inputs, const float* y, Index outputs, float* w) {
  cross_products_of(EveryInput{inputs}, x, batch, inputs, y, {0, outputs, 1}, w);
}

void sparse_cross_products(std::span<const Index> reads, const float* x, Index batch, Index inputs, const float* y,
                           Stride outputs, float* w) {
  cross_products_of(reads, x, batch, inputs, y, outputs, w);
}

void exp_in_place(float* values, Index n) {
  const Floats tag;
  for (Index i = 0; i < n; i += lanes(tag)) hn::StoreU(flushed_exp(tag, hn::LoadU(tag, values + i)), tag, values + i);
}

void log_in_place(float* values, Index n) {
  const Floats tag;
  for (Index i = 0; i < n; i += lanes(tag)) hn::StoreU(hn::Log(tag, hn::LoadU(tag, values + i)), tag, values + i);
}

void silu_in_place(float* values, Index n, float* slopes) {
  const Floats tag;
  const auto one = hn::Set(tag, 1);
  for (Index i = 0; i < n; i += lanes(tag)) {
    const auto x = hn::LoadU(tag, values + i);
    const auto gate = hn::Div(one, hn::Add(one, flushed_exp(tag, hn::Min(hn::Neg(x), hn::Set(tag, 30)))));
    const auto value = hn::Mul(x, gate);
    hn::StoreU(value, tag, values + i);
    hn::StoreU(hn::MulAdd(value, hn::Sub(one, gate), gate), tag, slopes + i);
  }
}

void distance_pulls(const float* x, Index batch, Index dim, const float* y, Index others, const float* weights,
                    const Pulls& out) {
  const Floats tag;
  const auto least_square = hn::Set(tag, 1e-12F);
  for (Index b = 0; b < batch; b += lanes(tag)) {
    auto distances = hn::Zero(tag);
    auto totals = hn::Zero(tag);
    for (Index j = 0; j < others; ++j) {
      auto square = hn::Zero(tag);
      for (Index k = 0; k < dim; ++k) {
        const auto gap = hn::Sub(hn::LoadU(tag, x + k * batch + b), hn::Set(tag, y[k * others + j]));
        square = hn::MulAdd(gap, gap, square);
      }
      const auto quotient = hn::Div(hn::Set(tag, weights[j]), hn::Sqrt(hn::Max(square, least_square)));
      const auto pull = hn::IfThenElseZero(hn::Gt(square, least_square), quotient);
      distances = hn::MulAdd(pull, square, distances);
      totals = hn::Add(totals, pull);
      hn::StoreU(pull, tag, out.pairs + j * batch + b);
    }
    hn::StoreU(distances, tag, out.distances + b);
    hn::StoreU(totals, tag, out.totals + b);
  }
}

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftmix::simd {

void combine_columns(const double* a, Index rows, Index cols, const double* x, double* y) {
  DRIFTMIX_DISPATCH(combine_columns)(a, rows, cols, x, y);
}
void dot_columns(const double* a, Index rows, Index cols, const double* x, double* y) {
  DRIFTMIX_DISPATCH(dot_columns)(a, rows, cols, x, y);
}
void add_outer(double* a, Index rows, Index cols, const double* u, const double* v) {
  DRIFTMIX_DISPATCH(add_outer)(a, rows, cols, u, v);
}
void tanh_in_place(double* values, Index n) { DRIFTMIX_DISPATCH(tanh_in_place)(values, n); }
void add_product(const float* x, Index batch, Index inputs, const float* w, Index input_stride, Index output_stride,
                 Index outputs, float* y) {
  DRIFTMIX_DISPATCH(add_product)(x, batch, inputs, w, input_stride, output_stride, outputs, y);
}
void set_product(const float* x, Index batch, Index inputs, const float* w, Stride outputs, float* y) {
  DRIFTMIX_DISPATCH(set_product)(x, batch, inputs, w, outputs, y);
}
void cross_products(const float* x, Index batch, Index inputs, const float* y, Index outputs, float* w) {
  DRIFTMIX_DISPATCH(cross_products)(x, batch, inputs, y, outputs, w);
}
void set_sparse_product(std::span<const Index> reads, const float* x, Index batch, Index inputs, const float* w,
                        Stride outputs, float* y) {
  DRIFTMIX_DISPATCH(set_sparse_product)(reads, x, batch, inputs, w, outputs, y);
}
void sparse_cross_products(std::span<const Index> reads, const float* x, Index batch, Index inputs, const float* y,
                           Stride outputs, float* w) {
  DRIFTMIX_DISPATCH(sparse_cross_products)(reads, x, batch, inputs, y, outputs, w);
}
void exp_in_place(float* values, Index n) { DRIFTMIX_DISPATCH(exp_in_place)(values, n); }
void log_in_place(float* values, Index n) { DRIFTMIX_DISPATCH(log_in_place)(values, n); }
void silu_in_place(float* values, Index n, float* slopes) { DRIFTMIX_DISPATCH(silu_in_place)(values, n, slopes); }
void distance_pulls(const float* x, Index batch, Index dim, const float* y, Index others, const float* weights,
                    const Pulls& out) {
  DRIFTMIX_DISPATCH(distance_pulls)(x, batch, dim, y, others, weights, out);
}

}  // namespace driftmix::simd
#endif
