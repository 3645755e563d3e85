#pragma once

#include "harness/gpu/kernels/flow_team.hpp"
#include "harness/gpu/kernels/mixture.hpp"

namespace driftmix::gpu {

/// A flow, and room for one block to run batches through it.
struct Flow {
  /// One group with the covariance, and two means: the trend at times zero and one.
  Mixture<Real> whitening;
  FlowShapeOf<int> shape;
  float* parameters = nullptr;
  FlowMemory memory{};

  template <class Place>
  DRIFTMIX_PORTABLE void lay_out(Place place) {
    place(memory.log_density, flow::batch_size);
    place(memory.features, flow::batch_size * FlowMemory::feature_columns(shape));
    place(memory.conditionals, flow::batch_size * shape.outputs(shape.layers - 1));
    place(memory.planes, flow::batch_size * FlowMemory::plane_columns(shape));
  }

  /// `D` is the dimension, or zero if the compiler is not told.
  template <int D = 0>
  [[nodiscard]] DRIFTMIX_PORTABLE FlowPass<FlowTeam<D>> pass(const Block& block) const {
    FlowShapeOf<int> known = shape;
    if (D > 0) known.dim = D;
    if (D == 1) known.layers = 1;  // As `search_flow` has it.
    return {{{block}}, known, flow::batch_size, memory};
  }

  [[nodiscard]] DRIFTMIX_PORTABLE Real centre(double t, int j) const {
    return static_cast<Real>((1 - t) * whitening.mean(0)[j] + t * whitening.mean(1)[j]);
  }

  /// Calls `store(j, z)` for each whitened coordinate of `x`.
  template <class Store>
  DRIFTMIX_PORTABLE void whiten(double t, const Real* x, Store store) const {
    Real z[most_dims];
    for (int j = 0; j < shape.dim; ++j) z[j] = x[j] - centre(t, j);
    whitening.factor(0).distance(z);
    for (int j = 0; j < shape.dim; ++j) store(j, static_cast<float>(z[j]));
  }

  /// Writes the log density of `n` whitened points under the network `values`. `set(r, store)` calls `store(j, z)` for
  /// the coordinates of point `r`.
  template <class Pass, class Time, class Set>
  DRIFTMIX_PORTABLE static void log_densities(const Pass& pass, const float* values, int n, Time time, Set set,
                                              double* out) {
    for (int begin = 0; begin < n; begin += pass.rows) {
      const auto row = [&](int i) { return std::min(begin + i, n - 1); };  // The last row pads the last batch.
      pass.set_times([&](int i) { return static_cast<float>(time(row(i))); });
      pass.team.split(pass.rows, [&](int i) { set(row(i), [&](int j, float z) { pass.point(i, j) = z; }); });
      pass.forward(values);
      pass.team.each(std::min(pass.rows, n - begin), [&](int i) { out[begin + i] = pass.log_density(i); });
    }
  }
};

}  // namespace driftmix::gpu
