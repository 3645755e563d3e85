#pragma once

#include <span>

#include "core/base/portable.hpp"

// The products of a masked layer, whose `outputs` read only some inputs. Those are listed in ascending order.
namespace driftmix::simd {

/// `set_product`, where the other weights are zero. It gives the same bits.
void set_sparse_product(std::span<const Index> reads, const float* x, Index batch, Index inputs, const float* w,
                        Stride outputs, float* y);
/// `cross_products`, which leaves the other entries of `w` alone.
void sparse_cross_products(std::span<const Index> reads, const float* x, Index batch, Index inputs, const float* y,
                           Stride outputs, float* w);

}  // namespace driftmix::simd
