#include "core/additive/likelihood/residual_shape.hpp"

#include <boost/math/special_functions/gamma.hpp>

#include "core/base/indices.hpp"
#include "core/math/statistics.hpp"
#include "driftmix/distribution.hpp"

namespace driftmix {
namespace {

/// Squares that differ by under a tenth are pooled. Returns their means and their weights.
std::pair<Vector, Vector> pooled_squares(const Vector& squares, const Vector& weights) {
  constexpr double per_e = 10;  // Cells for each factor of e.
  constexpr double reach = 30;  // In logs.
  Vector sums = Vector::Zero(static_cast<Index>(2 * reach * per_e) + 1);
  Vector totals = sums;
  for (Index i = 0; i < squares.size(); ++i) {
    const auto cell = static_cast<Index>(per_e * (std::clamp(std::log(squares[i]), -reach, reach) + reach));
    sums[cell] += weights[i] * squares[i];
    totals[cell] += weights[i];
  }
  const Indices used = indices_where(sums.size(), [&](Index cell) { return totals[cell] > 0; });
  return {sums(used).cwiseQuotient(totals(used)), totals(used)};
}

}  // namespace

double Skew::inverse(double symmetric) const {
  const double shifted = symmetric - amount * mean_arc;
  const double rest = 1 - amount * amount;
  return (shifted + amount * std::sqrt(shifted * shifted + rest * bend * bend)) / rest;
}

Skew::Scores Skew::scores(double z, double precision) const {
  const double length = arc(z);
  const double pull = precision * (*this)(z);
  const double curvature = -amount * bend * bend / (length * length * length);
  return {curvature / slope(z) - pull * slope(z), pull * (length - mean_arc) - z / length / slope(z)};
}

Eigen::ArrayXd Tails::log_densities(const Eigen::ArrayXd& squares) const {
  const double half_dim = static_cast<double>(dim) / 2;
  const double gaussian_level = -2 * half_dim * log_root_two_pi;
  if (is_gaussian()) return gaussian_level - squares / 2;
  const double half_freedom = 0.5 / heaviness;
  const double level = gaussian_level + boost::math::lgamma(half_freedom + half_dim) -
                       boost::math::lgamma(half_freedom) - half_dim * std::log(half_freedom);
  return level - (half_freedom + half_dim) * (1 + heaviness * squares).log();
}

Eigen::ArrayXd Tails::precisions(const Eigen::ArrayXd& squares) const {
  return (1 + heaviness * static_cast<double>(dim)) / (1 + heaviness * squares);
}

double Tails::scale_efficiency() const {
  const auto d = static_cast<double>(dim);
  return (1 + heaviness * (d - 1)) / (1 + heaviness * (d + 2));
}

// The trapezoid rule over the log of a precision that has a gamma distribution.
Matrix Tails::as_mixture() const {
  constexpr double least_heaviness = 2e-3;  // With less, no centile differs from a Gaussian's.
  constexpr Index nodes = 12;               // With these limits, tails are within 1% out to three standard deviations.
  if (heaviness < least_heaviness) return Matrix::Ones(1, 2);
  const double shape = 0.5 / heaviness;
  const double spread = std::sqrt(2 * heaviness);
  const double lowest = -4.5 * spread - 7 / shape;
  const double highest = 3.5 * spread / (1 + spread);
  const Eigen::ArrayXd logs = Eigen::ArrayXd::LinSpaced(nodes, lowest, highest);
  Matrix mixture(logs.size(), 2);
  mixture << (-logs).exp(), softmax((shape * (logs - logs.exp())).matrix());
  return mixture;
}

Matrix Tails::with_trace() const {
  constexpr double trace = 0.01;
  const Vector variances = to_vector({1e1, 1e2, 1e4, 1e8, 1e12});
  const Vector weights = trace / variances.array();
  const Matrix body = as_mixture();
  Matrix mixture(variances.size() + body.rows(), 2);
  mixture << variances, weights, body.col(0), (1 - weights.sum()) * body.col(1);
  return mixture;
}

// Dividing by the sum of the precisions speeds EM up (Kent, Tyler and Vardi, 1994).
double likely_variance(const Tails& tails, const Vector& squares, const Vector& weights) {
  constexpr int rounds = 6;
  constexpr double least_variance = 1e-12;
  double variance = 1;
  for (int round = 0; round < rounds; ++round) {
    const Vector own = tails.precisions(squares / variance) * weights.array();
    variance = std::max(own.dot(squares) / own.sum() / static_cast<double>(tails.dim), least_variance);
  }
  return variance;
}

Tails likely_tails(const Vector& squares, const Vector& weights, Index dim) {
  const Vector heavinesses = to_vector({0, 0.025, 0.05, 0.08, 0.12, 0.16, 0.2, 0.25, 0.32, 0.4, 0.5});
  const auto [pooled, totals] = pooled_squares(squares, weights);
  const double values = totals.sum() * static_cast<double>(dim);
  constexpr double prior_rate = 5;        // Of an exponential prior, whose mean is five degrees of freedom.
  constexpr double gaussian_bonus = 2.5;  // With that, a Gaussian has a chance of about three in four.
  Vector logs = -prior_rate * heavinesses;
  logs[0] += gaussian_bonus;
  for (Index k = 0; k < logs.size(); ++k) {
    const Tails tails{heavinesses[k], dim};
    const double variance = likely_variance(tails, pooled, totals);
    logs[k] += tails.log_densities(pooled / variance).matrix().dot(totals) - values * std::log(variance) / 2;
  }
  return {heavinesses.dot(softmax(logs)), dim};
}

}  // namespace driftmix
