#include "methods/drift/passage.hpp"

namespace driftmix::drift {

NoisePool::NoisePool(Index rows, Index dim, Rng& rng)
    : rows_(rows), dim_(dim), pool_(rng.normal_matrix(rows * dim + 16384, 1).cast<float>()) {}

Eigen::Map<const Batch> NoisePool::draw(Rng& rng) const {
  return {&pool_[rng.below(pool_.size() - rows_ * dim_)], rows_, dim_};
}

void Passage::carry(Batch& states, const Stretch& stretch, const NoisePool& pool, Rng& rng) {
  stretch_ = stretch;
  steps_.resize(std::max(count(steps_), stretch.steps));
  const Eigen::VectorXf deviations = network_.noise() * std::sqrt(stretch.width() / 2);
  const auto shake = [&](Batch& shock) {
    shock = pool.draw(rng) * deviations.asDiagonal();
    states.leftCols(shock.cols()) += shock;
  };
  Eigen::ArrayXf times(states.rows());
  for (Index k = 0; k < stretch.steps; ++k) {
    Step& step = steps_[k];
    shake(step.shock_before);
    runge_kutta_step(states, stretch.width(), [&](std::size_t stage, const Batch& probe, Batch& rates) {
      times = stretch.time_at((static_cast<float>(k) + stage_places[stage]) / static_cast<float>(stretch.steps));
      network_.evaluate(probe, times, rates, step.memos[stage]);
    });
    shake(step.shock_after);
  }
}

void Passage::pull_back(Batch by_states, Parameters& gradient) {
  const Architecture& shape = network_.shape;
  const auto add_noise_slopes = [&](const Batch& shock) {
    if (shape.has_noise)
      gradient.tail(shape.dim) += by_states.leftCols(shape.dim).cwiseProduct(shock).colwise().sum().transpose();
  };
  const float width = stretch_.width();
  Batch by_end;
  Batch by_rates;
  Batch by_probe;
  for (Index k = stretch_.steps - 1; k >= 0; --k) {
    const Step& step = steps_[k];
    add_noise_slopes(step.shock_after);
    by_end = by_states;
    for (std::size_t stage = stage_places.size(); stage-- > 0;) {
      by_rates = width * stage_shares[stage] * by_end;
      if (stage + 1 < stage_places.size()) by_rates += width * stage_places[stage + 1] * by_probe;
      network_.pull_back(step.memos[stage], by_rates, by_probe, gradient, scratch_);
      by_states += by_probe;
    }
    add_noise_slopes(step.shock_before);
  }
}

}  // namespace driftmix::drift
