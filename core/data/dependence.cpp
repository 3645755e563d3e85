#include "core/data/dependence.hpp"

#include <algorithm>
#include <map>

#include "core/data/splitter.hpp"
#include "core/math/linalg.hpp"
#include "core/math/spline.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// Clipped at a few typical sizes, so that no far value decides a correlation.
Vector clipped(const Vector& values) {
  const double cap = 2 * sample_quantile(values.cwiseAbs(), 0.9);
  return values.cwiseMin(cap).cwiseMax(-cap);
}

/// The correlation of consecutive values about any smooth trend. Their differences have none of the trend, and in an
/// autoregression they correlate by (rho - 1) / 2.
double serial_correlation(const Vector& x) {
  const Index n = x.size();
  const Vector steps = clipped(x.tail(n - 1) - x.head(n - 1));
  return steps.squaredNorm() > 0 ? 1 + 2 * steps.head(n - 2).dot(steps.tail(n - 2)) / steps.squaredNorm() : 0;
}

/// Each value less its window's mean, in units of that window's spread.
Vector window_scores(const Snapshots& data, Index j) {
  Vector scores(data.rows.size());
  for (Index i = 0; i < data.size(); ++i) {
    const Vector x = data.x(i).col(j);
    Vector own = clipped(x.array() - sample_quantile(x, 0.5));
    own.array() -= own.mean();
    const double spread = own.norm() / std::sqrt(static_cast<double>(own.size()));
    scores.segment(data.bounds[i], own.size()) = own / std::max(spread, 1e-300);
  }
  return scores;
}

Vector residuals_about_spline(const Vector& series, Index coefficients) {
  const Vector places = Vector::LinSpaced(series.size(), 0, 1);
  const SplineBasis basis{static_cast<int>(std::clamp<Index>(coefficients - 1, 0, 3)),
                          quantile_knots(places, coefficients - 4)};
  const SplineDesign design(basis, places);
  const Matrix fitted =
      solve_symmetric(design.gram(Vector::Ones(series.size())), design.project(series.transpose()).transpose());
  return clipped(series - design.evaluate(fitted.transpose()).transpose());
}

double autocorrelation(const Vector& residuals, Index lag) {
  const Index pairs = residuals.size() - lag;
  return residuals.head(pairs).dot(residuals.tail(pairs)) / std::max(residuals.squaredNorm(), 1e-300);
}

}  // namespace

// Each coefficient takes a slow wave away, and with it about (1 + rho) / n of the correlation.
double autocorrelation_time(const Vector& series, Index coefficients) {
  const Vector residuals = residuals_about_spline(series, coefficients);
  const auto n = static_cast<double>(series.size());
  const double seen = autocorrelation(residuals, 1);
  const double rho = std::clamp(seen + (static_cast<double>(coefficients) * (1 + seen) + 2 * seen) / n, 0.0, 1 - 1 / n);
  double sum = -1;
  double last = HUGE_VAL;
  for (Index lag = 0; 4 * lag < residuals.size() && last > 0; lag += 2) {
    last = std::min(last, autocorrelation(residuals, lag) + autocorrelation(residuals, lag + 1));
    sum += 2 * std::max(last, 0.0);
  }
  return std::max((1 + rho) / (1 - rho), sum / std::max(1 - static_cast<double>(coefficients) * sum / n, 0.5));
}

double evidence_of_autocorrelation(const Vector& series, Index coefficients) {
  const auto n = static_cast<double>(series.size());
  return std::sqrt(n) *
         (autocorrelation(residuals_about_spline(series, coefficients), 1) + static_cast<double>(coefficients) / n);
}

std::vector<Indices> rows_by_subject(const Series& rows) {
  return rows_by(rows.size(), [&](Index i) { return rows.has_subjects() ? rows.subject[i] : i; });
}

Series with_serial_blocks(Series sorted) {
  constexpr Index least_rows = 200;
  constexpr double least_correlation = 0.5;
  constexpr double memories_per_block = 5;
  const Index n = sorted.size();
  if (sorted.has_subjects() || n < least_rows) return sorted;
  if (10 * (sorted.t.tail(n - 1).array() == sorted.t.head(n - 1).array()).count() > n) return sorted;
  double rho = 0;
  for (Index j = 0; j < sorted.dim(); ++j) rho = std::max(rho, serial_correlation(sorted.x.col(j)));
  if (rho < least_correlation) return sorted;
  // There are enough blocks that leaving one out leaves no long gap.
  const double longest = std::sqrt(static_cast<double>(n));
  const auto length = static_cast<Index>(std::min(memories_per_block * (1 + rho) / std::max(1 - rho, 1e-3), longest));
  for (Index i = 0; i < n; ++i) sorted.subject.push_back(i / length);
  return sorted;
}

double design_effect(const Series& sorted) {
  constexpr double stretches = 4;  // A smooth curve's coefficient rests on about this share of the time.
  if (!sorted.has_subjects()) return 1;
  const Snapshots data = group_automatically(sorted);
  const double span = std::max(sorted.t[sorted.size() - 1] - sorted.t[0], 1e-300);
  double effect = 0;
  for (Index j = 0; j < data.dim(); ++j) {
    const Vector scores = window_scores(data, j);
    std::map<std::pair<Index, double>, double> sums;
    for (Index i = 0; i < scores.size(); ++i) {
      const double stretch = std::min(std::floor(stretches * (sorted.t[i] - sorted.t[0]) / span), stretches - 1);
      sums[{sorted.subject[i], stretch}] += scores[i];
    }
    double squares = 0;
    for (const auto& entry : sums) squares += entry.second * entry.second;
    effect += squares / std::max(scores.squaredNorm(), 1.0);
  }
  return std::max(effect / static_cast<double>(data.dim()), 1.0);
}

Indices assign_folds(const Snapshots& data, Index folds, Rng& rng) {
  return (data.rows.has_subjects() ? Splitter(data.rows, folds) : Splitter(data)).folds(folds, rng);
}

}  // namespace driftmix
