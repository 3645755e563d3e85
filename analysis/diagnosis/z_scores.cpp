#include "analysis/diagnosis/z_scores.hpp"

#include <boost/math/distributions/normal.hpp>

#include "core/data/censoring.hpp"
#include "core/distributions/cell_probability.hpp"
#include "core/distributions/marginal.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The share of a distribution whose log density is under `log_density`, and the share at or under it. `ascending` are
/// those of its draws. Among the lowest of them the share falls exponentially, as it does exactly under Student's
/// tails.
Interval shares_under(const Vector& ascending, double log_density) {
  constexpr Index tail = 30;
  constexpr double tie = 1e-9;
  const auto n = static_cast<double>(ascending.size() + 1);
  const auto first = std::lower_bound(ascending.begin(), ascending.end(), log_density - tie);
  const auto last = std::upper_bound(first, ascending.end(), log_density + tie);
  const double scale = ascending[tail] - ascending.head(tail).mean();
  if (last - ascending.begin() > tail || last - first > 1 || !(scale > tie && std::isfinite(scale)))
    return {static_cast<double>(first - ascending.begin()) / n, static_cast<double>(last - ascending.begin() + 1) / n};
  const double share = (tail + 1) / n * std::exp((log_density - ascending[tail]) / scale);
  return {share, share};
}

Vector joint_scores(const Model& model, const Series& points, const Vector& within) {
  constexpr Index draws = 1000;
  const Support limits = within_limits(points);
  const Matrix shares = model.evaluate(points, 2, [&](const Distribution& whole, const Series& rows) {
    Matrix found(rows.size(), 2);
    for (const auto& [kept, own] : rows_by_values(rows)) {
      Rng rng(0, "regions of highest density");  // The same in every context, so that a row's score is its own.
      auto [of_rows, of_draws] =
          marginal(whole, kept)
              ->ranked_densities(rows.select(own).with_values(kept), entries_at(limits, kept), draws, rng);
      std::ranges::sort(of_draws);
      for (Index i = 0; i < count(own); ++i) {
        const auto [low, high] = shares_under(of_draws, of_rows[i]);
        found.row(own[i]) << low, high;
      }
    }
    return found;
  });
  return -(shares.col(0) + within.cwiseProduct(shares.col(1) - shares.col(0))).unaryExpr(&normal_quantile);
}

/// At the share `within` of each row's step, which has a height only on a point mass or in a range.
Vector stepped_scores(const Model& model, const Series& points, const Vector& within) {
  if (model.dim() > 1) return joint_scores(model, points, within);
  const Matrix levels = model.evaluate(points, 2, levels_around);
  return (levels.col(0) + within.cwiseProduct(levels.col(1) - levels.col(0))).unaryExpr(&score_of_level);
}

}  // namespace

double score_of_level(double level) {
  constexpr double margin = 1.2e-16;
  return boost::math::quantile(boost::math::normal(), std::clamp(level, margin, 1 - margin));
}

Vector levels_among(const Distribution& forecast, const Matrix& draws, const Matrix& x, Rng& rng) {
  const auto key = [&](const Matrix& points) {
    return x.cols() == 1 ? Vector(points.col(0)) : Vector(-forecast.logpdf(points));
  };
  Vector others = key(draws);
  std::ranges::sort(others);
  Vector levels = key(x);
  for (double& level : levels) {
    const auto [first, last] = std::equal_range(others.begin(), others.end(), level);
    const auto below = static_cast<double>(first - others.begin());
    level = (below + rng.uniform() * static_cast<double>(last - first + 1)) / static_cast<double>(others.size() + 1);
  }
  return levels;
}

Vector normal_scores(const Model& model, const Series& points) {
  return stepped_scores(model, points, Vector::Constant(points.size(), 0.5));
}

Vector randomised_scores(const Model& model, const Series& rows, std::uint64_t seed) {
  Rng rng(seed, "diagnosis");
  return stepped_scores(model, rows, Vector::NullaryExpr(rows.size(), [&] { return rng.uniform(); }));
}

Matrix for_each_value(const Model& model, const Series& rows,
                      const std::function<Vector(const Model&, const Series&)>& answer) {
  if (rows.dim() != model.dim())
    throw InputError("the model has {} value column(s), and the points have {}", model.dim(), rows.dim());
  Matrix answers = Matrix::Constant(rows.size(), rows.dim(), NAN);
  for (Index j = 0; j < rows.dim(); ++j) {
    const Indices observed = observed_rows(rows, j);
    if (!observed.empty()) answers(observed, j) = answer(model.of_values({j}), rows_of_value(rows, j));
  }
  return answers;
}

}  // namespace driftmix
