#include "core/math/normal_orthant.hpp"

#include <boost/math/special_functions/prime.hpp>
#include <numbers>

#include "core/math/small_matrix.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The integrand over the unit cube, whose coordinates `u` it overwrites.
double integrand(const Matrix& factor, const Vector& upper, Vector& u) {
  double product = 1;
  for (Index j = 0; j < upper.size() && product > 1e-16; ++j) {
    double bound = upper[j];
    for (Index k = 0; k < j; ++k) bound -= factor(j, k) * u[k];
    const double mass = normal_cdf(bound / factor(j, j));
    product *= mass;
    if (j < u.size()) u[j] = normal_quantile(u[j] * mass);
  }
  return product;
}

constexpr Index line_nodes = 81;

/// The tanh-sinh rule on (0, 1), which copes with the integrand's steep ends. Rows hold a node and its weight.
Matrix tanh_sinh() {
  Matrix rule(line_nodes, 2);
  const Eigen::ArrayXd s = Eigen::ArrayXd::LinSpaced(line_nodes, -2.6, 2.6);
  const Eigen::ArrayXd inner = std::numbers::pi / 2 * s.sinh();
  rule.col(0) = (1 + inner.tanh()) / 2;
  rule.col(1) = s.cosh() / inner.cosh().square();
  rule.col(1) /= rule.col(1).sum();
  return rule;
}

}  // namespace

double normal_orthant(const Matrix& factor, const Vector& upper) {
  static const Matrix line = tanh_sinh();
  const Eigen::ArrayXd reach = upper.array() / factor.rowwise().norm().array();
  if (reach.minCoeff() < -8.5) return 0;
  if (reach.minCoeff() > 8.5) return 1;
  Vector u(upper.size() - 1);
  double sum = 0;
  if (u.size() <= 2) {
    for (Index i = 0; i < (u.size() == 2 ? line_nodes * line_nodes : line_nodes); ++i) {
      double weight = 1;
      for (Index j = 0; j < u.size(); ++j) {
        const Index node = j == 0 ? i % line_nodes : i / line_nodes;
        u[j] = line(node, 0);
        weight *= line(node, 1);
      }
      sum += weight * integrand(factor, upper, u);
    }
    return sum;
  }
  constexpr int points = 4096;  // Richtmyer's lattice, folded to be periodic.
  for (int i = 1; i <= points; ++i) {
    for (Index j = 0; j < u.size(); ++j) {
      const double turns = i * std::sqrt(boost::math::prime(static_cast<unsigned>(j)));
      u[j] = std::abs(2 * (turns - std::floor(turns)) - 1);
    }
    sum += integrand(factor, upper, u) / points;
  }
  return sum;
}

}  // namespace driftmix
