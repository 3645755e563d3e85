#include "methods/node/training.hpp"

#include <map>
#include <numbers>

#include "core/base/parallel.hpp"
#include "core/math/adam.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

CurveTargets at_most(const CurveTargets& targets, Index limit) {
  const Index m = targets.times.size();
  if (m <= limit) return targets;
  CurveTargets pooled{Vector(limit), Matrix(targets.weights.rows(), limit), Vector(limit)};
  for (Index i = 0; i < limit; ++i) {
    const Index begin = i * m / limit;
    const VectorView share = targets.importance.segment(begin, (i + 1) * m / limit - begin);
    pooled.importance[i] = share.sum();
    pooled.times[i] = targets.times.segment(begin, share.size()).dot(share) / share.sum();
    pooled.weights.col(i) = targets.weights.middleCols(begin, share.size()) * share / share.sum();
  }
  return pooled;
}

double log_cosh(double x) { return std::abs(x) + std::log1p(std::exp(-2 * std::abs(x))); }

/// Spreads the hidden units over the times, each as a step about as wide as the gaps between the times there.
void tile_time(WeightNetwork& network, const Vector& times) {
  const Index m = times.size();
  const Index units = network.hidden();
  const Vector ranks = Vector::LinSpaced(m, 0, static_cast<double>(m - 1));
  const double reach = std::max(0.5, static_cast<double>(m) / static_cast<double>(units));
  const auto time_at = [&](double rank) { return interpolate(ranks, times.transpose(), rank)[0]; };
  for (Index h = 0; h < units; ++h) {
    const double rank = (static_cast<double>(h) + 0.5) / static_cast<double>(units) * ranks[m - 1];
    const double covered = std::min(rank + reach, ranks[m - 1]) - std::max(rank - reach, 0.0);
    const double slope = covered / reach / (time_at(rank + reach) - time_at(rank - reach));
    network.first_layer().row(h).tail(2) << slope, -slope * time_at(rank);
  }
}

}  // namespace

CurveLoss::CurveLoss(const WeightNetwork& network, CurveTargets targets, const CurveSettings& settings)
    : network_(network),
      targets_(std::move(targets)),
      settings_(settings),
      solver_(network, settings.solver),
      penalty_(settings.decay * network.penalised()),
      observed_{0} {
  const Vector& times = targets_.times;
  std::vector<double> grid{times[0]};
  for (Index i = 1; i < times.size(); ++i) {
    const double share = (times[i] - times[i - 1]) / (times[times.size() - 1] - times[0]);
    const int steps =
        settings.solver.method == OdeMethod::rk4 ? std::max(2, static_cast<int>(std::lround(20 * share))) : 1;
    for (int k = 1; k <= steps; ++k) grid.push_back(std::lerp(times[i - 1], times[i], static_cast<double>(k) / steps));
    observed_.push_back(count(grid) - 1);
  }
  grid_ = to_vector(grid);
  by_states_.setZero(network.size(), grid_.size());
}

double CurveLoss::operator()(Vector& gradient) {
  const Matrix& states = solver_.solve(network_.start(), grid_);
  gradient = 2 * penalty_.cwiseProduct(network_.parameters);
  double loss = gradient.dot(network_.parameters) / 2;
  for (Index i = 0; i < count(observed_); ++i) {
    const VectorView state = states.col(observed_[i]);
    auto slope = by_states_.col(observed_[i]);
    // Raw weights are matched before they are clipped, so that a negative one is still pulled back.
    const Vector fitted = settings_.state == OdeState::logits ? softmax(state) : Vector(state);
    slope = fitted - targets_.weights.col(i);
    loss += targets_.importance[i] * slope.squaredNorm();
    slope *= 2 * targets_.importance[i];
    if (settings_.state == OdeState::logits) slope = fitted.array() * (slope.array() - fitted.dot(slope));
  }
  const Vector by_start = settings_.adjoint ? solver_.adjoint(by_states_, gradient.data())
                                            : solver_.backpropagate(by_states_, gradient.data());
  gradient.tail(network_.size()) += by_start;
  return loss;
}

CurveTargets bridge_gaps(const CurveTargets& targets) {
  const Index m = targets.times.size();
  if (m < 3) return targets;
  const Vector gaps = targets.times.tail(m - 1) - targets.times.head(m - 1);
  const double usual = std::max(sample_quantile(gaps, 0.5), 1e-4);
  std::map<double, double> importance;
  for (Index i = 0; i < m; ++i) importance[targets.times[i]] = targets.importance[i];
  for (Index i = 0; i + 1 < m; ++i) {
    for (double reach = usual; 2.5 * reach < gaps[i]; reach *= 3) {
      importance[targets.times[i] + reach] = importance[targets.times[i + 1] - reach] = 0.3;
    }
  }
  CurveTargets bridged{Vector(count(importance)), Matrix(targets.weights.rows(), count(importance)),
                       Vector(count(importance))};
  Index next = 0;
  for (const auto& [t, share] : importance) {
    bridged.times[next] = t;
    bridged.weights.col(next) = interpolate(targets.times, targets.weights, t);
    bridged.importance[next++] = share;
  }
  return bridged;
}

WeightNetwork warm_start(const CurveTargets& targets, const CurveSettings& settings) {
  const Index m = targets.times.size();
  const Index k = targets.weights.rows();
  const bool logits = settings.state == OdeState::logits;
  WeightNetwork network(k, settings.hidden > 0 ? settings.hidden : std::clamp<Index>((2 * m + 7) / 8 * 8, 8, 128));
  const Index units = network.hidden();
  if (m > 1) tile_time(network, targets.times);

  // Lightly weighted midpoints keep the curve near the straight path from one target to the next.
  Matrix design(2 * m - 1, units + 2);
  Matrix wanted(design.rows(), k);
  Vector importance(design.rows());
  for (Index i = 0; i < design.rows(); ++i) {
    const Index left = i / 2;
    const Index right = (i + 1) / 2;
    const double t = (targets.times[left] + targets.times[right]) / 2;
    wanted.row(i) = (targets.weights.col(left) + targets.weights.col(right)) / 2;
    importance[i] = std::min(targets.importance[left], targets.importance[right]) * (left == right ? 1 : 0.1);
    for (Index h = 0; h < units; ++h) {
      const double slope = network.first_layer()(h, k);
      const double bias = network.first_layer()(h, k + 1);
      design(i, h) = m > 1 ? (log_cosh(slope * t + bias) - log_cosh(slope * targets.times[0] + bias)) / slope : 0;
    }
    design.row(i).tail(2) << t - targets.times[0], 1;
  }
  Vector ridge = Vector::Constant(units + 2, (logits ? 4 : 1) * settings.decay + 1e-12);
  ridge.tail(2).setConstant(1e-12);

  for (Index s = 0; s < k; ++s) {  // For logits, each output is a Poisson regression with a log link.
    const Eigen::ArrayXd y = wanted.col(s).array() + (logits ? 1e-3 / static_cast<double>(k) : 0);
    Eigen::ArrayXd state = logits ? Eigen::ArrayXd(y.log()) : y;
    Vector solution;
    for (int round = 0; round < (logits ? 8 : 1); ++round) {
      const Eigen::ArrayXd variance =
          logits ? Eigen::ArrayXd(state.min(0).max(-30).exp()) : Eigen::ArrayXd::Ones(y.size());
      const Vector working = logits ? Eigen::ArrayXd(variance.log() + (y / variance - 1).min(3)) : y;
      const Matrix weighted = design.transpose() * (importance.array() * variance).matrix().asDiagonal();
      solution = solve_symmetric(weighted * design + Matrix(ridge.asDiagonal()), weighted * working);
      state = design * solution;
    }
    network.second_layer().col(s) = solution.head(units);
    network.output_bias()[s] = solution[units];
    network.start()[s] = solution[units + 1];
  }
  return network;
}

WeightCurve fit_weight_curve(const CurveTargets& targets, const CurveSettings& settings) {
  const CurveTargets pooled = at_most(targets, 128);
  WeightNetwork network = warm_start(pooled, settings);
  CurveLoss loss(network, pooled, settings);
  Adam<double> adam(network.parameter_count());
  Vector gradient;
  Vector best = network.parameters;
  double least = std::numeric_limits<double>::infinity();
  for (int step = 0; step <= settings.steps; ++step) {
    throw_if_cancelled();
    if (const double value = loss(gradient); value < least) {
      least = value;
      best = network.parameters;
    }
    // The rate rises from zero, so as not to throw the warm start away, and falls back to it.
    adam.step(network.parameters, gradient,
              settings.rate * std::sin(std::numbers::pi * (step + 1) / (settings.steps + 1)));
  }
  network.parameters = best;
  return {network, settings.state, loss.grid(), settings.solver};
}

}  // namespace driftmix
