#pragma once

#include "gpu/kernels/block.hpp"
#include "methods/flow/formulas.hpp"

namespace driftmix::gpu {

/// A block as the team of a flow in `D` dimensions, or in any number if that is zero. Its batches have
/// `flow::batch_size` rows, and are in single precision everywhere. The operations are those of `simd`.
template <int D>
struct FlowTeam : Block {
  /// A thread reads for several entries before it writes any, so that it waits for memory only once.
  template <class Value>
  DRIFTMIX_PORTABLE void assign(float* out, int n, Value value) const {
    constexpr int together = D == 0 ? 2 : (D * rows + block_threads - 1) / block_threads;
    DRIFTMIX_ROLLED
    for (int first = 0; first < n; first += together * size()) {
      float values[together] = {};
      DRIFTMIX_UNROLL
      for (int i = 0; i < together; ++i) {
        if (const int e = first + i * size() + rank(); e < n) values[i] = value(e);
      }
      DRIFTMIX_UNROLL
      for (int i = 0; i < together; ++i) {
        if (const int e = first + i * size() + rank(); e < n) out[e] = values[i];
      }
    }
  }

  DRIFTMIX_PORTABLE void add_product(const float* x, int /*batch*/, int inputs, const float* w, int input_stride,
                                     int output_stride, int outputs, float* y) const {
    product<true>(x, inputs, w, input_stride, output_stride, {0, outputs, 1}, y);
  }
  DRIFTMIX_PORTABLE void set_product(const float* x, int /*batch*/, int inputs, const float* w, StrideOf<int> outputs,
                                     float* y) const {
    product<false>(x, inputs, w, 1, inputs, outputs, y);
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

  DRIFTMIX_PORTABLE void exp_in_place(float* values, int n) const {
    sync();
    assign(values, n, [&](int e) { return std::exp(values[e]); });
    sync();
  }
  DRIFTMIX_PORTABLE void log_in_place(float* values, int n) const {
    sync();
    assign(values, n, [&](int e) { return std::log(values[e]); });
    sync();
  }
  [[nodiscard]] DRIFTMIX_PORTABLE float norm(const float* values, int n) const {
    return std::sqrt(static_cast<float>(sum(n, [&](int e) { return values[e] * values[e]; })));
  }

 private:
  /// Four rows of a column, which one instruction loads.
  struct alignas(16) Quad {
    float values[4];
  };
  static constexpr int rows = flow::batch_size;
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
