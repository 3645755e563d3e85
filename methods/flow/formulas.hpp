#pragma once

#include "methods/flow/pass.hpp"

// A flow's whitening and training, for both the CPU and the GPU.
namespace driftmix::flow {

inline constexpr Index batch_size = 64;

/// The least-squares line at time `t`, from the mean, and the sums of products with the centred times.
[[nodiscard]] constexpr double trend_at(double t, double mean_time, double mean, double products, double time_squares) {
  return mean + (t - mean_time) * products / (time_squares + 1e-6);
}

/// Keeps a covariance regular, even with fewer rows than columns.
[[nodiscard]] constexpr double regular_variance(double variance, Index rows, double floor) {
  return variance * (1 + 1 / static_cast<double>(rows)) + floor;
}

/// Sets `jitter` to the data's resolution after whitening by the lower triangular `root`. Returns it, or null if it is
/// too fine to matter.
template <class Real>
DRIFTMIX_PORTABLE const float* set_jitter(const Real* root, const Real* variance_floor, Index d, float* jitter) {
  bool matters = false;
  for (Index k = 0; k < d; ++k) {
    for (Index j = 0; j < d; ++j)
      jitter[k * d + j] = j < k ? 0 : static_cast<float>(root[k * d + j] * 2 * std::sqrt(variance_floor[k]));
    matters = matters || jitter[k * d + k] >= 0.1F;
  }
  return matters ? jitter : nullptr;
}

struct TrainingRows {
  Index size;
  const float* t;
  const float* z;       ///< Whitened, row by row.
  const float* w;       ///< Their mean is one over the batch size.
  const float* jitter;  ///< From `set_jitter`.
  Index* order;         ///< Room for `size + batch_size` numbers.
};

/// Adam on minibatches of the log likelihood. A running average of the parameters irons out the batches' noise.
/// Each thread of a team has its own copy.
class Training {
 public:
  /// The arrays of one value per parameter, which lie in this order. The last two start at zero.
  enum Array { mask, parameters, average, gradient, adam_mean, adam_square, arrays };
  [[nodiscard]] static constexpr Index work_size(Index size) { return arrays * size + batch_size; }

  DRIFTMIX_PORTABLE explicit Training(const RandomStream& stream) : stream_(stream) {}

  /// `Pass` is like `FlowPass`.
  template <class Pass>
  DRIFTMIX_WIDE DRIFTMIX_PORTABLE void step(const Pass& pass, const TrainingRows& rows, double rate, float* work) {
    constexpr float max_norm = 20;  // One far row must not wreck the network.
    const auto& team = pass.team;
    using Int = decltype(pass.parameter_count());
    const Int size = pass.parameter_count();
    const auto array = [&](Array which) { return work + which * size; };
    const float* kept = array(mask);
    float* values = array(parameters);
    float* slopes = array(gradient);
    draw_batch(pass, rows, array(arrays));
    pass.forward(values);
    pass.backward(values, array(arrays), slopes);
    team.assign(slopes, size, [&](Int i) { return slopes[i] * kept[i]; });
    const float norm = team.norm(slopes, size);
    if (!std::isfinite(norm)) return;
    const float clip = norm > max_norm ? max_norm / norm : 1;
    adam_.next_step(rate);
    const AdamRule<float> rule = adam_;  // A copy cannot overlap the arrays, so the loop is vectorised.
    team.split(size,
               [&](Int i) { rule.update(values[i], clip * slopes[i], array(adam_mean)[i], array(adam_square)[i]); });
    const float share = 1 / std::min(100.0F, 1 + static_cast<float>(++steps_) / 4);
    float* mean = array(average);
    team.assign(values, size, [&](Int i) { return values[i] * kept[i]; });
    team.assign(mean, size, [&](Int i) { return mean[i] + share * (values[i] - mean[i]); });
    team.sync();
  }

 private:
  template <class Pass>
  DRIFTMIX_PORTABLE void draw_batch(const Pass& pass, const TrainingRows& rows, float* weights) {
    using Int = decltype(pass.dim());
    const Int d = pass.dim();
    Index* picked = rows.order + rows.size;
    pass.team.split(1, [&](Int) {
      for (Int i = 0; i < batch_size; ++i) {
        if (left_ == 0) stream_.permute(rows.order, left_ = rows.size);
        picked[i] = rows.order[--left_];
        for (Int j = 0; j < d && rows.jitter != nullptr; ++j)
          pass.point(i, j) = static_cast<float>(stream_.uniform() - 0.5);
      }
    });
    pass.team.sync();
    pass.team.split(batch_size, [&](Int i) {
      weights[i] = rows.w[picked[i]];
      const float* row = rows.z + picked[i] * d;
      if (rows.jitter == nullptr) {
        for (Int j = 0; j < d; ++j) pass.point(i, j) = row[j];
        return;
      }
      for (Int j = d - 1; j >= 0; --j) {  // Downwards, as a coordinate's jitter needs the draws before it.
        float value = row[j];
        for (Int k = 0; k <= j; ++k) value += rows.jitter[k * d + j] * pass.point(i, k);
        pass.point(i, j) = value;
      }
    });
    pass.set_times([&](Int i) { return rows.t[picked[i]]; });
  }

  RandomStream stream_;
  Index left_ = 0;
  AdamRule<float> adam_;
  int steps_ = 0;
};

/// Trains on `rows` rows until `stopping` is exhausted or `steps` are spent. `advance(steps)` returns the held-out
/// score after that many more, and `keep()` is called at each new best.
template <class Rule, class Advance, class Keep>
DRIFTMIX_PORTABLE void train_while_improving(Index rows, int steps, Rule& stopping, Advance advance, Keep keep) {
  const auto epoch = static_cast<int>(std::clamp<Index>(rows / batch_size, 10, 200));
  for (int step = 0; step < steps && !stopping.exhausted();) {
    const int more = std::min(epoch, steps - step);
    step += more;
    if (stopping.improves(advance(more), step)) keep();
  }
}

/// Component `c` of a flow in one dimension, from the last layer's outputs `out(o)` and the whitening.
struct Component {
  template <class Out>
  DRIFTMIX_PORTABLE Component(Out out, Index parts, Index c, double centre, double whitened_variance)
      : mean(centre + std::sqrt(whitened_variance) * out(c)),
        variance(whitened_variance * std::exp(2.0 * out(parts + c))) {}
  double mean;
  double variance;
};

}  // namespace driftmix::flow
