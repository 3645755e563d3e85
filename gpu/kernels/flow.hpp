#pragma once

#include "gpu/kernels/mixture.hpp"
#include "methods/flow/formulas.hpp"

namespace driftmix::gpu {

/// A block as a flow's team. Flows are in single precision everywhere. Inlining these would take minutes to compile.
struct FlowTeam : Block {
  [[gnu::noinline]] DRIFTMIX_PORTABLE void add_product(const float* x, Index batch, Index inputs, const float* w,
                                                       Index input_stride, Index output_stride, Index outputs,
                                                       float* y) const {
    between_barriers(batch * outputs, [&](Index e) {
      const float* row = x + e % batch;
      const float* weights = w + e / batch * output_stride;
      float total = y[e];
      for (Index i = 0; i < inputs; ++i) total += row[i * batch] * weights[i * input_stride];
      y[e] = total;
    });
  }
  [[gnu::noinline]] DRIFTMIX_PORTABLE void set_product(const float* x, Index batch, Index inputs, const float* w,
                                                       Stride outputs, float* y) const {
    between_barriers(batch * outputs.size(), [&](Index e) {
      const Index o = outputs[e / batch];
      y[o * batch + e % batch] = dot(x + e % batch, batch, w + o * inputs, inputs);
    });
  }
  [[gnu::noinline]] DRIFTMIX_PORTABLE void cross_products(const float* x, Index batch, Index inputs, const float* y,
                                                          Index outputs, float* w) const {
    between_barriers(inputs * outputs,
                     [&](Index e) { w[e] = dot(x + e % inputs * batch, 1, y + e / inputs * batch, batch); });
  }
  [[gnu::noinline]] DRIFTMIX_PORTABLE void exp_in_place(float* values, Index n) const {
    between_barriers(n, [&](Index e) { values[e] = std::exp(values[e]); });
  }
  [[gnu::noinline]] DRIFTMIX_PORTABLE void log_in_place(float* values, Index n) const {
    between_barriers(n, [&](Index e) { values[e] = std::log(values[e]); });
  }
  [[nodiscard]] DRIFTMIX_PORTABLE float norm(const float* values, Index n) const {
    return static_cast<float>(std::sqrt(sum(n, [&](Index e) { return values[e] * values[e]; })));
  }

 private:
  template <class Body>
  DRIFTMIX_PORTABLE void between_barriers(Index n, Body body) const {
    sync();
    each(n, body);
  }
};

/// A flow, and room for one block to run batches through it.
struct Flow {
  /// One group with the covariance, and two means: the trend at times zero and one.
  Mixture<Real> whitening;
  FlowShape shape;
  float* parameters = nullptr;
  float* work = nullptr;  ///< `work_size()`

  [[nodiscard]] DRIFTMIX_PORTABLE Index size() const { return shape.offset(shape.layers); }
  [[nodiscard]] DRIFTMIX_PORTABLE Index work_size() const {
    return flow::batch_size * (1 + shape.outputs(shape.layers - 1)) +
           FlowPass<FlowTeam>::work_size(shape, flow::batch_size);
  }
  [[nodiscard]] DRIFTMIX_PORTABLE FlowPass<FlowTeam> pass(const Block& block) const {
    float* rest = work + flow::batch_size * (1 + shape.outputs(shape.layers - 1));
    return {{block}, shape, flow::batch_size, rest, work + flow::batch_size, work};
  }

  [[nodiscard]] DRIFTMIX_PORTABLE Real centre(double t, Index j) const {
    return static_cast<Real>((1 - t) * whitening.mean(0)[j] + t * whitening.mean(1)[j]);
  }

  /// Calls `store(j, z)` for each whitened coordinate of `x`.
  template <class Store>
  DRIFTMIX_PORTABLE void whiten(double t, const Real* x, Store store) const {
    Real z[most_dims];
    for (Index j = 0; j < shape.dim; ++j) z[j] = x[j] - centre(t, j);
    whitening.factor(0).distance(z);
    for (Index j = 0; j < shape.dim; ++j) store(j, static_cast<float>(z[j]));
  }

  /// Writes the log density of `n` rows, after whitening, under the network `values`.
  template <class Time>
  DRIFTMIX_PORTABLE void log_densities(const Block& block, const float* values, Index n, Time time, const Real* x,
                                       double* out) const {
    const FlowPass<FlowTeam> batch = pass(block);
    for (Index begin = 0; begin < n; begin += batch.rows) {
      const auto row = [&](Index i) { return std::min(begin + i, n - 1); };  // The last row pads the last batch.
      batch.set_times([&](Index i) { return static_cast<float>(time(row(i))); });
      block.split(batch.rows, [&](Index i) {
        whiten(time(row(i)), x + row(i) * shape.dim, [&](Index j, float z) { batch.point(i, j) = z; });
      });
      batch.forward(values);
      block.each(std::min(batch.rows, n - begin), [&](Index i) { out[begin + i] = batch.log_density(i); });
    }
  }
};

}  // namespace driftmix::gpu
