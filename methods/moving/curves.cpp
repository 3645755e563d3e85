#include "methods/moving/curves.hpp"

#include <algorithm>
#include <stdexcept>

#include "core/base/indices.hpp"
#include "methods/moving/stiffness.hpp"

namespace driftmix {
namespace {

/// Least squares on `target(i)` at each time.
template <class Target>
Curve fit_targets(const CurveMenu& menu, Index basis, Target target) {
  Matrix values(1, menu.times().size());
  Vector weights(values.size());
  for (Index i = 0; i < weights.size(); ++i) {
    const moving::Target own = target(i);
    values(0, i) = own.value;
    weights[i] = own.weight;
  }
  return menu.fit(basis, values, weights);
}

}  // namespace

CurveMenu::CurveMenu(const Vector& times, const Vector& rows, double penalty, bool may_jump)
    : times_(times), rows_(rows), penalty_(penalty) {
  const Index m = times.size();
  const auto add = [&](int degree, const Vector& knots, double placed) {
    const SplineBasis basis{degree, knots};
    if (basis.size() > m || !(knots.array() > 1e-9 && knots.array() < 1).all()) return;
    const SplineDesign design(basis, times);
    entries_.push_back({design, placed, sparse_stiffness(design, rows)});
  };
  // A polynomial through all of few times swings between them, where straight lines fit them as well.
  const bool few = m <= few_times;
  for (int degree = 0; degree <= (few ? 1 : 3); ++degree) add(degree, {}, 0);
  for (const Index knots : {1, 2, 3, 4, 6, 8, 11, 15, 20, 28, 40}) {
    if (knots + 4 < m && !few) add(3, quantile_knots(times, knots), 0);
  }
  const Index stride = (m + 15) / 16;
  for (Index i = stride; i < m; i += stride) {
    if (i + 1 < m) add(1, times.segment(i, 1), 1);
    if (!may_jump) continue;
    if (!few) add(0, Vector::Constant(1, (times[i - 1] + times[i]) / 2), 1);
    if (i > 1 && i + 1 < m) add(1, times.segment(i - 1, 2), 1);
  }
  if (m > 2 && m <= 40) add(1, times.segment(1, m - 2), 0);
  std::ranges::stable_sort(entries_, {}, [](const Entry& entry) { return entry.design.basis().size(); });
}

Matrix CurveMenu::inverse_root(Index basis, const Vector& weights) const {
  Matrix root = entries_[basis].design.gram(weights);
  root += weights.sum() * entries_[basis].stiffness;
  moving::invert_normal_equations(root.data(), root.rows());
  if (!root.diagonal().allFinite()) throw std::domain_error("a curve has no rows to fit");
  root.triangularView<Eigen::StrictlyUpper>().setZero();
  return root;
}

double CurveMenu::block_penalty(double parameters) const { return moving::block_penalty(penalty_, parameters); }

double CurveMenu::cost(Index basis, Index outputs) const {
  const auto coefficients = static_cast<double>(entries_[basis].design.basis().size());
  return coefficients * block_penalty(static_cast<double>(outputs)) + penalty_ * entries_[basis].placed_knots;
}

Index CurveMenu::flexible() const {
  const Indices cubic = indices_where(size(), [&](Index basis) {
    const SplineBasis& own = entries_[basis].design.basis();
    return own.degree == 3 && 3 * own.size() <= times_.size();
  });
  return cubic.empty() ? line() : cubic.back();
}

Spline CurveMenu::held_spline(const Curve& curve, const Matrix& held) const {
  constexpr double slack = 0.5;
  const Index m = times_.size();
  const Spline own = spline(curve);
  bool strays = held != curve.values;
  for (Index i = 1; i < m; ++i) {
    const double between = own((times_[i - 1] + times_[i]) / 2)[0];
    const auto ends = curve.values.middleCols(i - 1, 2);
    strays = strays || between > ends.maxCoeff() + slack || between < ends.minCoeff() - slack;
  }
  return strays ? Spline{{1, times_.segment(1, m - 2)}, held} : own;
}

Curve CurveMenu::constant(const Vector& value) const { return {0, value, value.replicate(1, times_.size())}; }

Curve CurveMenu::fit(Index basis, const Matrix& targets, const Vector& weights) const {
  const SplineDesign& design = entries_[basis].design;
  const Matrix root = inverse_root(basis, weights);
  const Matrix half = design.project(targets * weights.asDiagonal()).lazyProduct(root.transpose());
  Curve curve{basis, half.lazyProduct(root), {}};
  curve.values = design.evaluate(curve.coefficients);
  return curve;
}

Vector CurveMenu::leverage(Index basis, const Vector& weights) const {
  const SplineDesign& design = entries_[basis].design;
  return design.evaluate(inverse_root(basis, weights)).colwise().squaredNorm().transpose().cwiseProduct(weights);
}

Curve CurveMenu::choose(const Matrix& targets, const Vector& weights, const Matrix& root) const {
  const Matrix whitened = root * targets;
  Index best = 0;
  double least = std::numeric_limits<double>::infinity();
  for (Index basis = 0; basis < count(entries_); ++basis) {
    const double penalised = cost(basis, targets.rows());
    if (penalised >= least) continue;
    const double score =
        penalised + (fit(basis, whitened, weights).values - whitened).colwise().squaredNorm().dot(weights) / 2;
    if (score < least) best = basis;
    least = std::min(least, score);
  }
  return fit(best, targets, weights);
}

Curve CurveMenu::improve(const Curve& curve, const LogLinearData& data) const {
  return fit_targets(*this, curve.basis, [&](Index i) { return data.at(i).newton(curve.values(0, i)); });
}

Curve CurveMenu::choose(const Curve& current, const LogLinearData& data) const {
  std::vector<moving::Target> perfect(times_.size());
  for (Index i = 0; i < count(perfect); ++i) perfect[i] = data.at(i).direct();
  const auto score = [&](const Curve& curve) {
    double sum = cost(curve);
    for (Index i = 0; i < count(perfect); ++i) sum += perfect[i].misfit(curve.values(0, i), data.poisson);
    return sum;
  };
  return moving::choose_basis(
      current, size(), [&](Index basis) { return cost(basis, 1); },
      [&](Index basis) { return fit_targets(*this, basis, [&](Index i) { return perfect[i]; }); },
      [&](const Curve& curve) { return improve(curve, data); }, score);
}

}  // namespace driftmix
