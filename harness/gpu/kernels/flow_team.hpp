#pragma once

#include "harness/gpu/kernels/flow_products.hpp"

namespace driftmix::gpu {

/// A block as the team of a flow in `D` dimensions, or in any number if that is zero. Flows are in single precision
/// everywhere.
template <int D>
struct FlowTeam : FlowProducts {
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
};

}  // namespace driftmix::gpu
