#pragma once

#include "harness/gpu/kernels/block.hpp"
#include "methods/flow/formulas.hpp"

namespace driftmix::gpu {

/// The products of `simd` for batches of `flow::batch_size` rows. Each thread keeps a tile of sums in registers.
struct FlowProducts : Block {
  static constexpr int rows = flow::batch_size;

  DRIFTMIX_PORTABLE void add_product(const float* x, int /*batch*/, int inputs, const float* w, int input_stride,
                                     int output_stride, int outputs, float* y) const {
    product<true>(x, inputs, w, input_stride, output_stride, {0, outputs, 1}, y);
  }
  DRIFTMIX_PORTABLE void set_product(const float* x, int /*batch*/, int inputs, const float* w, StrideOf<int> outputs,
                                     float* y) const {
    product<false>(x, inputs, w, 1, inputs, outputs, y);
  }

  /// Skipping the masked weights would give the threads of a warp unequal work.
  DRIFTMIX_PORTABLE void set_outputs(int /*layer*/, const float* x, int batch, int inputs, const float* w,
                                     StrideOf<int> outputs, float* y) const {
    set_product(x, batch, inputs, w, outputs, y);
  }
  DRIFTMIX_PORTABLE void cross_outputs(int /*layer*/, const float* x, int batch, int inputs, const float* y,
                                       int outputs, float* w) const {
    cross_products(x, batch, inputs, y, outputs, w);
  }

  /// A thread takes four inputs against two outputs. Beyond the last of either, it repeats that one.
  DRIFTMIX_PORTABLE void cross_products(const float* x, int /*batch*/, int inputs, const float* y, int outputs,
                                        float* w) const {
    const int across = (inputs + 3) / 4;
    sync();
    each(across * ((outputs + 1) / 2), [&](int tile) {
      const auto input = [&](int i) { return std::min(tile % across * 4 + i, inputs - 1); };
      const auto output = [&](int o) { return std::min(tile / across * 2 + o, outputs - 1); };
      float sums[2][4] = {};
      DRIFTMIX_ROLLED
      for (int turn = 0; turn < quads; turn += 2) {
        const int pair = (turn + 2 * tile) % quads;  // Neighbours start apart, or they would all read the same banks.
        DRIFTMIX_UNROLL
        for (int half = 0; half < 2; ++half) {
          const Quad right[2] = {quad(y, output(0), pair + half), quad(y, output(1), pair + half)};
          DRIFTMIX_UNROLL
          for (int i = 0; i < 4; ++i) {
            const Quad left = quad(x, input(i), pair + half);
            DRIFTMIX_UNROLL
            for (int e = 0; e < 8; ++e) sums[e / 4][i] += left.values[e % 4] * right[e / 4].values[e % 4];
          }
        }
      }
      DRIFTMIX_UNROLL
      for (int e = 0; e < 8; ++e) w[output(e / 4) * inputs + input(e % 4)] = sums[e / 4][e % 4];
    });
  }

 private:
  /// Four rows of a column, which one instruction loads.
  struct alignas(16) Quad {
    float values[4];
  };
  static constexpr int quads = rows / 4;

  [[nodiscard]] DRIFTMIX_PORTABLE static Quad quad(const float* columns, int column, int number) {
    return reinterpret_cast<const Quad*>(columns)[column * quads + number];
  }

  /// A thread takes two quads, half a column apart, of two outputs. Beyond the last output, it repeats that one.
  template <bool Adds>
  DRIFTMIX_PORTABLE void product(const float* x, int inputs, const float* w, int input_stride, int output_stride,
                                 StrideOf<int> outputs, float* y) const {
    constexpr int half = quads / 2;
    const int count = outputs.size();
    sync();
    each(half * ((count + 1) / 2), [&](int tile) {
      const int number = tile % half;
      const auto output = [&](int o) { return outputs[std::min(tile / half * 2 + o, count - 1)]; };
      Quad sums[2][2] = {};
      DRIFTMIX_UNROLL
      for (int e = 0; e < 4 && Adds; ++e) sums[e / 2][e % 2] = quad(y, output(e / 2), number + e % 2 * half);
      const float* column = x + 4 * number;
      const float* weights[2] = {w + output(0) * output_stride, w + output(1) * output_stride};
      DRIFTMIX_BY_FOURS
      for (int i = 0; i < inputs; ++i) {
        const Quad in[2] = {quad(column, 0, 0), quad(column, 0, half)};
        DRIFTMIX_UNROLL
        for (int e = 0; e < 16; ++e)
          sums[e / 8][e / 4 % 2].values[e % 4] += in[e / 4 % 2].values[e % 4] * *weights[e / 8];
        column += rows;
        weights[0] += input_stride;
        weights[1] += input_stride;
      }
      DRIFTMIX_UNROLL
      for (int e = 0; e < 4; ++e)
        reinterpret_cast<Quad*>(y)[output(e / 2) * quads + number + e % 2 * half] = sums[e / 2][e % 2];
    });
  }
};

}  // namespace driftmix::gpu
