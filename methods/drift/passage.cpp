#include "methods/drift/passage.hpp"

namespace driftmix::drift {

NoisePool::NoisePool(Index rows, Index dim, Rng& rng)
    : rows_(rows), dim_(dim), pool_(rng.normal_matrix(rows * dim + 16384, 1).cast<float>()) {}

Eigen::Map<const Batch> NoisePool::draw(Rng& rng) const {
  return {&pool_[rng.below(pool_.size() - rows_ * dim_)], rows_, dim_};
}

RungeKutta<float, Alone> BatchStepper::sized_for(const Batch& states) {
  slopes_.resize(states.size(), method.stages);
  input_.resizeLike(states);
  return {team_, method, states.size(), slopes_.data(), input_.data()};
}

void BatchStepper::step(Batch& states, float width, const std::function<void(Index, const Batch&, Batch&)>& evaluate) {
  sized_for(states).step(0, width, states.data(), [&](Index stage, float, const float*, float* slope) {
    evaluate(stage, input_, output_);
    std::copy_n(output_.data(), output_.size(), slope);
  });
  states.swap(input_);
}

void BatchStepper::step_back(Batch& by_states, float width,
                             const std::function<void(Index, const Batch&, Batch&)>& pull_back) {
  sized_for(by_states).step_back(width, by_states.data(), [&](Index stage, const float*, float* by_input) {
    pull_back(stage, input_, output_);
    std::copy_n(output_.data(), output_.size(), by_input);
  });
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
    stepper_.step(states, stretch.width(), [&](Index stage, const Batch& probe, Batch& rates) {
      times =
          stretch.time_at((static_cast<float>(k) + BatchStepper::method.c[stage]) / static_cast<float>(stretch.steps));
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
  for (Index k = stretch_.steps - 1; k >= 0; --k) {
    const Step& step = steps_[k];
    add_noise_slopes(step.shock_after);
    stepper_.step_back(by_states, stretch_.width(), [&](Index stage, const Batch& by_rates, Batch& by_probe) {
      network_.pull_back(step.memos[stage], by_rates, by_probe, gradient, scratch_);
    });
    add_noise_slopes(step.shock_before);
  }
}

}  // namespace driftmix::drift
