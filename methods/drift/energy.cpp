#include "methods/drift/energy.hpp"

#include "core/simd/kernels.hpp"

namespace driftmix::drift {

float EnergyLoss::operator()(const Batch& states, const Batch& targets, Batch& by_states) {
  const Index n = states.rows();
  const Index dim = targets.cols();
  const bool has_masses = states.cols() > dim;
  Eigen::VectorXf shares = Eigen::VectorXf::Ones(n);
  if (has_masses) shares = (states.col(dim).array() - states.col(dim).maxCoeff()).max(-30).exp();
  shares /= shares.sum();

  const Eigen::RowVectorXf origin = targets.colwise().mean();  // Near the points, so that few digits cancel.
  points_ = states.leftCols(dim).rowwise() - origin;
  slopes_.setZero(n, dim);
  const float unbiased = static_cast<float>(n) / static_cast<float>(n - 1);
  const auto even = Eigen::VectorXf::Constant(targets.rows(), 1 / static_cast<float>(targets.rows()));
  const Eigen::VectorXf across = add_pulls(targets.rowwise() - origin, even, 2);
  const Eigen::VectorXf within = unbiased * add_pulls(points_, shares, -2 * unbiased);

  float loss = shares.dot(2 * across - within);
  by_states.resizeLike(states);
  by_states.leftCols(dim) = shares.asDiagonal() * slopes_;
  if (has_masses) {
    const Eigen::VectorXf by_shares = 2 * (across - within);
    by_states.col(dim) = shares.array() * (by_shares.array() - shares.dot(by_shares));
    // A point that lost its mass could stray at no cost.
    constexpr float free_growth = 2;
    const Eigen::VectorXf excess = states.col(dim) - states.col(dim).cwiseMax(-free_growth).cwiseMin(free_growth);
    by_states.col(dim) += 2 * excess / static_cast<float>(n);
    loss += excess.squaredNorm() / static_cast<float>(n);
  }
  return loss;
}

Eigen::VectorXf EnergyLoss::add_pulls(const Batch& others, const Eigen::VectorXf& weights, float factor) {
  const Index n = points_.rows();
  const Index m = others.rows();
  Eigen::VectorXf totals(n);
  Eigen::VectorXf pulls(n);
  pairs_.resize(n, m);
  simd::distance_pulls(points_.data(), n, points_.cols(), others.data(), m, weights.data(),
                       {totals.data(), pulls.data(), pairs_.data()});
  slopes_ += factor * pulls.asDiagonal() * points_;
  const Batch scaled = -factor * others;
  simd::add_product(pairs_.data(), n, m, scaled.data(), 1, m, others.cols(), slopes_.data());
  return totals;
}

}  // namespace driftmix::drift
