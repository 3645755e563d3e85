#include "methods/node/training.hpp"

#include <map>

#include "core/base/parallel.hpp"
#include "core/math/adam.hpp"
#include "core/math/statistics.hpp"
#include "methods/node/banded_start.hpp"

namespace driftmix {
namespace {

constexpr Index most_targets = 128;
constexpr Index most_units = 128;
constexpr Index unit_multiple = 8;   // Fills the vector registers.
constexpr double steps_in_all = 20;  // RK4 takes about this many steps, and at least two between times.
constexpr double midpoint_importance = 0.1;
constexpr double bridge_importance = 0.3;

/// About two for each time.
Index usual_units(Index times) {
  const Index rounded_up = (2 * times + unit_multiple - 1) / unit_multiple * unit_multiple;
  return std::clamp(rounded_up, unit_multiple, most_units);
}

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

/// Whether it pays to use that each unit acts only near its own time.
bool is_wide(const WeightNetwork& network, const CurveTargets& targets, const CurveSettings& settings) {
  constexpr Index most_dense_units = 40;
  return settings.local && network.layers() == 1 && network.hidden() > most_dense_units &&
         4 * targets.times.size() >= network.hidden();
}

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

WeightNetwork random_start(const CurveTargets& targets, const CurveSettings& settings) {
  const Index units = settings.hidden > 0 ? settings.hidden : usual_units(targets.times.size());
  Rng rng(settings.seed, "weights' network");
  WeightNetwork network = WeightNetwork::random({targets.weights.rows(), units, settings.layers}, rng);
  network.start() = targets.weights.col(0);
  if (settings.state == OdeState::logits) network.start() = (network.start().array() + 1e-3).log();
  return network;
}

}  // namespace

CurveLoss::CurveLoss(const WeightNetwork& network, CurveTargets targets, const CurveSettings& settings, bool local)
    : network_(network),
      local_(local ? std::make_unique<LocalNetwork>(network, targets.times) : nullptr),
      targets_(std::move(targets)),
      settings_(settings),
      solver_(local ? static_cast<const VectorField&>(*local_) : network, settings.solver),
      penalty_(settings.decay * network.penalised()),
      observed_{0} {
  const Vector& times = targets_.times;
  std::vector<double> grid{times[0]};
  for (Index i = 1; i < times.size(); ++i) {
    const double share = (times[i] - times[i - 1]) / (times[times.size() - 1] - times[0]);
    const int steps =
        settings.solver.method == OdeMethod::rk4 ? std::max(2, static_cast<int>(std::lround(steps_in_all * share))) : 1;
    for (int k = 1; k <= steps; ++k) grid.push_back(std::lerp(times[i - 1], times[i], static_cast<double>(k) / steps));
    observed_.push_back(count(grid) - 1);
  }
  grid_ = to_vector(grid);
  by_states_.setZero(network.size(), grid_.size());
}

double CurveLoss::operator()(Vector& gradient) {
  if (local_) local_->refresh();
  const Matrix& states = solver_.solve(network_.start(), grid_);
  gradient = 2 * penalty_.cwiseProduct(network_.parameters);
  double loss = gradient.dot(network_.parameters) / 2;
  for (Index i = 0; i < count(observed_); ++i) {
    loss += node::target_loss(settings_.state, &states(0, observed_[i]), &targets_.weights(0, i),
                              targets_.importance[i], network_.size(), &by_states_(0, observed_[i]));
  }
  if (local_) by_local_.setZero(local_->parameter_count());
  double* by_parameters = local_ ? by_local_.data() : gradient.data();
  const Vector by_start =
      settings_.adjoint ? solver_.adjoint(by_states_, by_parameters) : solver_.backpropagate(by_states_, by_parameters);
  if (local_) local_->add_to_whole(by_local_, gradient);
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
  // Bridges stand at growing distances from both ends of a gap, until they would nearly meet.
  constexpr double growth = 3;
  constexpr double least_span = 2.5;
  for (Index i = 0; i + 1 < m; ++i) {
    for (double reach = usual; least_span * reach < gaps[i]; reach *= growth) {
      importance[targets.times[i] + reach] = importance[targets.times[i + 1] - reach] = bridge_importance;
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

WarmDesign WarmDesign::of(const CurveTargets& targets, const CurveSettings& settings) {
  const Index m = targets.times.size();
  const Index k = targets.weights.rows();
  const Index units = settings.hidden > 0 ? settings.hidden : usual_units(m);
  WarmDesign warm{WeightNetwork(k, units), Matrix(units + 2, 2 * m - 1), Vector(2 * m - 1)};
  if (m > 1) tile_time(warm.network, targets.times);
  for (Index i = 0; i < warm.design.cols(); ++i) {
    const Index left = i / 2;
    const Index right = (i + 1) / 2;
    const double t = (targets.times[left] + targets.times[right]) / 2;
    // Lightly weighted midpoints keep the curve near the straight path from one target to the next.
    warm.importance[i] =
        std::min(targets.importance[left], targets.importance[right]) * (left == right ? 1 : midpoint_importance);
    for (Index h = 0; h < units; ++h) {
      const double slope = warm.network.first_layer()(h, k);
      const double bias = warm.network.first_layer()(h, k + 1);
      warm.design(h, i) = m > 1 ? (log_cosh(slope * t + bias) - log_cosh(slope * targets.times[0] + bias)) / slope : 0;
    }
    warm.design.col(i).tail(2) << t - targets.times[0], 1;
  }
  return warm;
}

WeightNetwork warm_start(const CurveTargets& targets, const CurveSettings& settings) {
  WarmDesign warm = WarmDesign::of(targets, settings);
  const node::OutputRegression regression{warm.network.layout(), settings.state,     settings.decay,
                                          warm.design.cols(),    warm.design.data(), warm.importance.data()};
  if (is_wide(warm.network, targets, settings)) {
    fit_outputs_banded(regression, targets.weights, targets.times[0], warm.network);
    return warm.network;
  }
  Vector work(regression.work_size());
  for (Index s = 0; s < warm.network.size(); ++s)
    regression.fit(s, targets.weights.data(), work.data(), warm.network.parameters.data());
  return warm.network;
}

WeightCurve fit_weight_curve(const CurveTargets& targets, const CurveSettings& settings) {
  const CurveTargets pooled = at_most(targets, most_targets);
  WeightNetwork network = settings.layers > 1 ? random_start(pooled, settings) : warm_start(pooled, settings);
  CurveLoss loss(network, pooled, settings, is_wide(network, pooled, settings) && !settings.adjoint);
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
    adam.step(network.parameters, gradient, node::rate_at(settings.rate, step, settings.steps));
  }
  network.parameters = best;
  return {network, settings.state, loss.grid(), settings.solver};
}

}  // namespace driftmix
