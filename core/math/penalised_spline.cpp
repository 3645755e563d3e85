#include "core/math/penalised_spline.hpp"

#include <algorithm>

#include "core/math/linalg.hpp"

namespace driftmix {
namespace {

/// Squared second differences of the coefficients, adjusted for uneven knots so that straight lines are free.
Matrix roughness_of(const SplineBasis& basis) {
  const Vector centres = basis.centres();
  Matrix differences = Matrix::Zero(std::max<Index>(basis.size() - 2, 1), basis.size());
  for (Index i = 0; i + 2 < basis.size(); ++i) {
    const double share = (centres[i + 1] - centres[i]) / (centres[i + 2] - centres[i]);
    differences.row(i).segment(i, 3) << 1 - share, -1, share;
  }
  return differences.transpose() * differences;
}

}  // namespace

PenalisedSpline::PenalisedSpline(SplineBasis basis, const Vector& times)
    : design_(std::move(basis), times), roughness_(roughness_of(design_.basis())), stiffness_(0 * roughness_) {}

PenalisedSpline PenalisedSpline::over(const Vector& times, Index knots, const Vector& rows) {
  const Index m = times.size();
  if (m <= few_times) return {{m > 1 ? 1 : 0, m > 2 ? Vector(times.segment(1, m - 2)) : Vector()}, times};
  PenalisedSpline spline({3, quantile_knots(times, std::min(m - 4, knots))}, times);
  if (rows.size() > 0) spline.stiffness_ = sparse_stiffness(spline.design_, rows);
  return spline;
}

Matrix sparse_stiffness(const SplineDesign& design, const Vector& rows) {
  constexpr double most_prior_rows = 20;
  constexpr double sparse_share = 0.2;
  const SplineBasis& basis = design.basis();
  const Index size = basis.size();
  const Vector own = design.project(rows.transpose()).transpose();
  const Vector centres = basis.centres();
  const double wanted = std::min(most_prior_rows, sparse_share * own.mean());
  Index fullest = 0;
  own.maxCoeff(&fullest);
  Matrix stiffness = Matrix::Zero(size, size);
  for (Index b = 0; b < size && rows.size() > few_times; ++b) {
    if (own[b] >= wanted) continue;
    const Index near = b < fullest ? b + 1 : b - 1;
    const Index far = 2 * near - b;
    Vector departure = Vector::Unit(size, b) - Vector::Unit(size, near);
    if (basis.degree > 0 && far >= 0 && far < size) {
      const double reach = (centres[b] - centres[near]) / (centres[near] - centres[far]);
      departure -= reach * (Vector::Unit(size, near) - Vector::Unit(size, far));
    }
    stiffness += (wanted - own[b]) / rows.sum() * departure * departure.transpose();
  }
  return stiffness;
}

// One eigendecomposition diagonalises the problem for every smoothness (Demmler and Reinsch).
Matrix PenalisedSpline::fit(const Vector& targets, const Vector& weights, double penalty) const {
  const Matrix gram = design_.gram(weights / weights.sum()) + stiffness_;
  const Matrix root = Whitener(gram + 1e-3 * roughness_ + 1e-12 * Matrix::Identity(gram.rows(), gram.rows())).root;
  const Spectrum modes = spectrum(root * gram * root.transpose());
  const Matrix directions = root.transpose() * modes.vectors;
  const double level = targets.dot(weights) / weights.sum();
  const Matrix centred = ((targets.array() - level) * weights.array() / weights.sum()).transpose();
  const Eigen::ArrayXd signal = directions.transpose() * design_.project(centred).transpose();
  const Eigen::ArrayXd seen = modes.values.array().max(0).min(1);
  Vector best;
  double least = std::numeric_limits<double>::infinity();
  for (int step = -40; step <= 40; ++step) {
    const Eigen::ArrayXd gain = 1 / (seen + std::exp(step / 2.0) * (1 - seen) + 1e-12);
    const double score =
        weights.sum() * (signal.square() * gain * (seen * gain - 2)).sum() + penalty * (seen * gain).sum();
    if (score >= least) continue;
    least = score;
    best = gain * signal;
  }
  return ((directions * best).array() + level).transpose();
}

Matrix PenalisedSpline::fit_log_odds(const Vector& successes, const Vector& trials, double penalty) const {
  constexpr int rounds = 12;
  constexpr double longest_step = 3;
  // Half a trial of each kind, spread over the times, keeps the odds finite where there are none.
  const double prior = 0.5 / static_cast<double>(trials.size());
  const Eigen::ArrayXd total = trials.array() + 2 * prior;
  const Eigen::ArrayXd share = (successes.array() + prior) / total;
  const double overall = (share * total).sum() / total.sum();
  Eigen::ArrayXd log_odds = Eigen::ArrayXd::Constant(trials.size(), std::log(overall / (1 - overall)));
  Matrix coefficients;
  for (int round = 0; round < rounds; ++round) {
    const Eigen::ArrayXd chance = 1 / (1 + (-log_odds).exp());
    const Eigen::ArrayXd variance = (chance * (1 - chance)).max((share - chance).abs() / longest_step).max(1e-9);
    coefficients = fit(log_odds + (share - chance) / variance, total * variance, penalty);
    log_odds = values(coefficients);
  }
  return coefficients;
}

}  // namespace driftmix
