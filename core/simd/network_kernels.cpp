#include "core/simd/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/simd/network_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/simd/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftmix::simd::HWY_NAMESPACE {

void combine_columns(const double* a, Index rows, Index cols, const double* x, double* y) {
  for_lanes(rows, [=](auto tag, Index i) DRIFTMIX_BODY {
    auto even = hn::Zero(tag);
    auto odd = hn::Zero(tag);
    Index j = 0;
    for (; j + 1 < cols; j += 2) {
      even = hn::MulAdd(hn::LoadU(tag, a + j * rows + i), hn::Set(tag, x[j]), even);
      odd = hn::MulAdd(hn::LoadU(tag, a + (j + 1) * rows + i), hn::Set(tag, x[j + 1]), odd);
    }
    if (j < cols) even = hn::MulAdd(hn::LoadU(tag, a + j * rows + i), hn::Set(tag, x[j]), even);
    hn::StoreU(hn::Add(even, odd), tag, y + i);
  });
}

void dot_columns(const double* a, Index rows, Index cols, const double* x, double* y) {
  for (Index j = 0; j < cols; ++j) {
    y[j] = sum_lanes(rows, [=](auto tag, Index i) DRIFTMIX_BODY {
      return hn::Mul(hn::LoadU(tag, a + j * rows + i), hn::LoadU(tag, x + i));
    });
  }
}

void add_outer(double* a, Index rows, Index cols, const double* u, const double* v) {
  for_lanes(rows, [=](auto tag, Index i) DRIFTMIX_BODY {
    const auto left = hn::LoadU(tag, u + i);
    for (Index j = 0; j < cols; ++j) {
      hn::StoreU(hn::MulAdd(left, hn::Set(tag, v[j]), hn::LoadU(tag, a + j * rows + i)), tag, a + j * rows + i);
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

/// `Width` outputs at once, by two vectors of the batch, so that the sums fill the registers.
template <int Width>
HWY_INLINE void add_product_tile(const float* x, Index batch, Index inputs, const float* w, Index input_stride,
                                 Index output_stride, float* y) {
  const Floats tag;
  const Index step = lanes(tag);
  for (Index b = 0; b < batch; b += 2 * step) {
    hn::Vec<Floats> sums[2 * Width];
#pragma GCC unroll 8
    for (int o = 0; o < 2 * Width; ++o) sums[o] = hn::LoadU(tag, y + o / 2 * batch + b + o % 2 * step);
    for (Index i = 0; i < inputs; ++i) {
      const auto low = hn::LoadU(tag, x + i * batch + b);
      const auto high = hn::LoadU(tag, x + i * batch + b + step);
#pragma GCC unroll 4
      for (Index o = 0; o < Width; ++o) {
        const auto weight = hn::Set(tag, w[i * input_stride + o * output_stride]);
        sums[2 * o] = hn::MulAdd(low, weight, sums[2 * o]);
        sums[2 * o + 1] = hn::MulAdd(high, weight, sums[2 * o + 1]);
      }
    }
#pragma GCC unroll 8
    for (int o = 0; o < 2 * Width; ++o) hn::StoreU(sums[o], tag, y + o / 2 * batch + b + o % 2 * step);
  }
}

void add_product(const float* x, Index batch, Index inputs, const float* w, Index input_stride, Index output_stride,
                 Index outputs, float* y) {
  Index o = 0;
  for (; o + 4 <= outputs; o += 4) {
    add_product_tile<4>(x, batch, inputs, w + o * output_stride, input_stride, output_stride, y + o * batch);
  }
  for (; o < outputs; ++o) {
    add_product_tile<1>(x, batch, inputs, w + o * output_stride, input_stride, output_stride, y + o * batch);
  }
}

void cross_products(const float* x, Index batch, Index inputs, const float* y, Index outputs, float* w) {
  const Floats tag;
  // Tiles of four inputs by two outputs. At the edges they repeat the last column.
  for (Index o = 0; o < outputs; o += 2) {
    const Index other = HWY_MIN(o + 1, outputs - 1);
    for (Index i = 0; i < inputs; i += 4) {
      hn::Vec<Floats> sums[8];
#pragma GCC unroll 8
      for (auto& sum : sums) sum = hn::Zero(tag);
      for (Index b = 0; b < batch; b += lanes(tag)) {
        const auto left = hn::LoadU(tag, y + o * batch + b);
        const auto right = hn::LoadU(tag, y + other * batch + b);
#pragma GCC unroll 4
        for (Index k = 0; k < 4; ++k) {
          const auto input = hn::LoadU(tag, x + HWY_MIN(i + k, inputs - 1) * batch + b);
          sums[2 * k] = hn::MulAdd(input, left, sums[2 * k]);
          sums[2 * k + 1] = hn::MulAdd(input, right, sums[2 * k + 1]);
        }
      }
#pragma GCC unroll 4
      for (Index k = 0; k < 4; ++k) {
        w[HWY_MIN(i + k, inputs - 1) + o * inputs] = total(tag, sums[2 * k]);
        w[HWY_MIN(i + k, inputs - 1) + other * inputs] = total(tag, sums[2 * k + 1]);
      }
    }
  }
}

void exp_in_place(float* values, Index n) {
  const Floats tag;
  for (Index i = 0; i < n; i += lanes(tag)) hn::StoreU(flushed_exp(tag, hn::LoadU(tag, values + i)), tag, values + i);
}

void log_in_place(float* values, Index n) {
  const Floats tag;
  for (Index i = 0; i < n; i += lanes(tag)) hn::StoreU(hn::Log(tag, hn::LoadU(tag, values + i)), tag, values + i);
}

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftmix::simd {

HWY_EXPORT(combine_columns);
HWY_EXPORT(dot_columns);
HWY_EXPORT(add_outer);
HWY_EXPORT(tanh_in_place);
HWY_EXPORT(add_product);
HWY_EXPORT(cross_products);
HWY_EXPORT(exp_in_place);
HWY_EXPORT(log_in_place);

void combine_columns(const double* a, Index rows, Index cols, const double* x, double* y) {
  HWY_DYNAMIC_DISPATCH(combine_columns)(a, rows, cols, x, y);
}
void dot_columns(const double* a, Index rows, Index cols, const double* x, double* y) {
  HWY_DYNAMIC_DISPATCH(dot_columns)(a, rows, cols, x, y);
}
void add_outer(double* a, Index rows, Index cols, const double* u, const double* v) {
  HWY_DYNAMIC_DISPATCH(add_outer)(a, rows, cols, u, v);
}
void tanh_in_place(double* values, Index n) { HWY_DYNAMIC_DISPATCH(tanh_in_place)(values, n); }
void add_product(const float* x, Index batch, Index inputs, const float* w, Index input_stride, Index output_stride,
                 Index outputs, float* y) {
  HWY_DYNAMIC_DISPATCH(add_product)(x, batch, inputs, w, input_stride, output_stride, outputs, y);
}
void cross_products(const float* x, Index batch, Index inputs, const float* y, Index outputs, float* w) {
  HWY_DYNAMIC_DISPATCH(cross_products)(x, batch, inputs, y, outputs, w);
}
void exp_in_place(float* values, Index n) { HWY_DYNAMIC_DISPATCH(exp_in_place)(values, n); }
void log_in_place(float* values, Index n) { HWY_DYNAMIC_DISPATCH(log_in_place)(values, n); }

}  // namespace driftmix::simd
#endif
