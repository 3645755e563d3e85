#pragma once

#include "core/model/stopping_rule.hpp"
#include "gpu/kernels/flow.hpp"

namespace driftmix::gpu {

/// `Whitening::of`, and the jitter that follows from it.
struct Whiten {
  Rows rows;
  const Real* variance_floor;
  Flow flow;  ///< It gets its whitening.
  float* jitter_room;
  const float* jitter = nullptr;

  DRIFTMIX_PORTABLE void run(const Block& block) {
    const Index d = rows.d;
    const Index n = rows.size();
    const auto time = [&](Index r) { return observed_time(rows.time_of(r)); };
    const double middle = block.sum(n, time) / static_cast<double>(n);
    const double squares = block.sum(n, [&](Index r) { return (time(r) - middle) * time(r); });
    for (Index j = 0; j < d; ++j) {
      const double mean = block.sum(n, [&](Index r) { return rows.row(r)[j]; }) / static_cast<double>(n);
      const double products = block.sum(n, [&](Index r) { return (time(r) - middle) * rows.row(r)[j]; });
      block.each(2, [&](Index end) {
        flow.whitening.mean(end)[j] =
            static_cast<Real>(flow::trend_at(static_cast<double>(end), middle, mean, products, squares));
      });
    }
    block.each(d * d, [&](Index entry) {
      const auto offset = [&](Index r, Index j) { return rows.row(r)[j] - flow.centre(time(r), j); };
      const Index j = entry % d;
      const Real value = mean_where(
          n, [](Index) { return true; }, [&](Index r) { return offset(r, j) * offset(r, entry / d); });
      flow.whitening.covariances[entry] =
          j == entry / d ? static_cast<Real>(flow::regular_variance(value, n, variance_floor[j])) : value;
    });
    block.once([&] {
      flow.whitening.update_root(0);
      jitter = flow::set_jitter(flow.whitening.roots, variance_floor, d, jitter_room);
    });
  }
};

/// Trains a flow from `start`, and leaves it at its best state, or at its last if nothing is held out.
struct FlowFit {
  Flow flow;
  const float* start;
  const float* mask;
  Rows rows;
  Rows held_out;
  const float* jitter;
  RandomStream stream;
  int steps;
  double rate;
  StoppingRule stopping;

  float* work;            ///< `work_size()`
  Index* order;           ///< For the rows, and a batch.
  double* log_densities;  ///< For the held-out rows.

  [[nodiscard]] DRIFTMIX_PORTABLE Index work_size() const {
    return flow::Training::work_size(flow.shape) + rows.size() * (rows.d + 2);
  }

  DRIFTMIX_PORTABLE void run(const Block& block) {
    using flow::Training;
    const Index size = flow.size();
    const float* average = work + Training::average * size;
    block.split(size, [&](Index i) {
      work[Training::mask * size + i] = mask[i];
      work[Training::parameters * size + i] = work[Training::average * size + i] = flow.parameters[i] = start[i];
      work[Training::adam_mean * size + i] = work[Training::adam_square * size + i] = 0;
    });
    const flow::TrainingRows whitened = prepare(block);
    const FlowPass<FlowTeam> pass = flow.pass(block);
    Training training(stream);
    StoppingRule rule = stopping;
    flow::train_while_improving(
        rows.size(), steps, rule,
        [&](int more) {
          for (int step = 0; step < more; ++step) training.step(pass, whitened, rate, work);
          return score(block, average);
        },
        [&] { block.split(size, [&](Index i) { flow.parameters[i] = average[i]; }); });
    block.sync();
    block.once([&] { stopping = rule; });
  }

 private:
  [[nodiscard]] DRIFTMIX_PORTABLE flow::TrainingRows prepare(const Block& block) const {
    const Index n = rows.size();
    float* t = work + flow::Training::work_size(flow.shape);
    float* w = t + n;
    float* z = w + n;
    block.each(n, [&](Index r) {
      const double time = observed_time(rows.time_of(r));
      t[r] = static_cast<float>(time);
      w[r] = 1.0F / flow::batch_size;
      flow.whiten(time, rows.row(r), [&](Index j, float value) { z[r * rows.d + j] = value; });
    });
    return {n, t, z, w, jitter, order};
  }

  [[nodiscard]] DRIFTMIX_PORTABLE double score(const Block& block, const float* values) const {
    const Index n = held_out.size();
    if (n == 0) return 0;
    const auto time = [&](Index r) { return observed_time(held_out.time_of(r)); };
    flow.log_densities(block, values, n, time, held_out.x, log_densities);
    return block.sum(n, [&](Index r) { return log_densities[r]; }) / static_cast<double>(n);
  }
};

}  // namespace driftmix::gpu
