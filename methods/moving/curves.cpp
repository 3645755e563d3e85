#include "methods/moving/curves.hpp"

#include <algorithm>

#include "core/math/linalg.hpp"

namespace driftmix {

double LogLinearData::misfit(const Eigen::ArrayXd& curve) const {
  const Eigen::ArrayXd excess = curve - (observed / exposure).log();
  return poisson ? (observed * (excess.exp() - 1 - excess)).sum() : (exposure * ((-excess).exp() - 1 + excess)).sum();
}

CurveMenu::CurveMenu(const Vector& times, double charge) : times_(times), charge_(charge) {
  const Index m = times.size();
  const auto add = [&](int degree, const Vector& knots, double placed) {
    const SplineBasis basis{degree, knots};
    if (basis.size() <= m && (knots.array() > 1e-9 && knots.array() < 1).all())
      entries_.push_back({{basis, times}, placed});
  };
  for (int degree = 0; degree <= 3; ++degree) add(degree, {}, 0);
  for (const Index knots : {1, 2, 3, 4, 6, 8, 11, 15, 20, 28, 40}) {
    if (knots + 4 < m) add(3, quantile_knots(times, knots), 0);
  }
  const Index stride = (m + 15) / 16;
  for (Index i = stride; i < m; i += stride) {
    if (i + 1 < m) add(1, times.segment(i, 1), 1);
    add(0, Vector::Constant(1, (times[i - 1] + times[i]) / 2), 1);
    if (i > 1 && i + 1 < m) add(1, times.segment(i - 1, 2), 1);
  }
  if (m > 4 && m <= 40) add(1, times.segment(1, m - 2), 0);
  std::ranges::stable_sort(entries_, {}, [](const Entry& entry) { return entry.design.basis().size(); });
}

double CurveMenu::price(double parameters) const {
  const double least = 0.4 * charge_;
  return least * parameters + (charge_ - least) * std::sqrt(parameters);
}

double CurveMenu::cost(Index basis, Index outputs) const {
  const auto coefficients = static_cast<double>(entries_[basis].design.basis().size());
  return coefficients * price(static_cast<double>(outputs)) + charge_ * entries_[basis].placed_knots;
}

Curve CurveMenu::constant(const Vector& value) const { return {0, value, value.replicate(1, times_.size())}; }

Curve CurveMenu::fit(Index basis, const Matrix& targets, const Vector& weights) const {
  const SplineDesign& design = entries_[basis].design;
  Matrix root = design.gram(weights);
  // A trace of a penalty on first differences holds the curve level where its component has no rows.
  const double tie = 1e-6 * root.trace() / static_cast<double>(root.rows()) + 1e-100;
  root(0, 0) += 1e-100;
  for (Index b = 1; b < root.rows(); ++b) root.block<2, 2>(b - 1, b - 1) += tie * Eigen::Matrix2d{{1, -1}, {-1, 1}};
  if (!invert_factor_in_place(root)) throw std::domain_error("a curve has no rows to fit");
  root.triangularView<Eigen::StrictlyUpper>().setZero();
  const Matrix half = design.project(targets * weights.asDiagonal()).lazyProduct(root.transpose());
  Curve curve{basis, half.lazyProduct(root), {}};
  curve.values = design.evaluate(curve.coefficients);
  return curve;
}

Curve CurveMenu::choose(const Matrix& targets, const Vector& weights, const Matrix& root) const {
  const Matrix whitened = root * targets;
  Index best = 0;
  double least = std::numeric_limits<double>::infinity();
  for (Index basis = 0; basis < count(entries_); ++basis) {
    const double charged = cost(basis, targets.rows());
    if (charged >= least) continue;
    const double score =
        charged + (fit(basis, whitened, weights).values - whitened).colwise().squaredNorm().dot(weights) / 2;
    if (score < least) best = basis;
    least = std::min(least, score);
  }
  return fit(best, targets, weights);
}

Curve CurveMenu::improve(const Curve& curve, const LogLinearData& data) const {
  const Eigen::ArrayXd now = curve.values.transpose().array().max(-40).min(40);
  const Eigen::ArrayXd expected = data.exposure * now.exp();
  // Away from the optimum, the larger of the observed and expected curvature keeps the step from overshooting.
  const Eigen::ArrayXd ratio = data.observed / expected;
  const Eigen::ArrayXd damping = ratio.max(1).sqrt().max(ratio / 3);
  const Eigen::ArrayXd working = now + (ratio - 1) / damping;
  return fit(curve.basis, working.transpose(), (data.poisson ? expected : data.exposure) * damping);
}

Curve CurveMenu::choose(const Curve& current, const LogLinearData& data) const {
  const auto score = [&](const Curve& curve) { return cost(curve) + data.misfit(curve.values.transpose()); };
  const Matrix direct = (data.observed / data.exposure).log().transpose();
  Curve best = improve(current, data);
  double least = score(best);
  for (Index basis = 0; basis < count(entries_); ++basis) {
    if (cost(basis, 1) >= least) continue;
    Curve curve = improve(fit(basis, direct, data.poisson ? data.observed : data.exposure), data);
    double value = score(curve);
    for (int step = 0; step < 6; ++step) {
      curve = improve(curve, data);
      const double gain = value - score(curve);
      value -= gain;
      if (gain < 0.1 || value - 3 * gain > least) break;
    }
    if (!(value < least) && std::isfinite(least)) continue;
    least = value;
    best = std::move(curve);
  }
  return best;
}

}  // namespace driftmix
