#include "core/data/dependence.hpp"

#include <algorithm>
#include <map>

#include "core/data/dropout.hpp"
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

/// `places` ascend from 0 to 1.
Vector residuals_about_spline(const Vector& places, const Vector& series, Index coefficients) {
  constexpr double ridge = 1e-9;
  const SplineBasis basis{static_cast<int>(std::clamp<Index>(coefficients - 1, 0, 3)),
                          quantile_knots(places, coefficients - 4)};
  const SplineDesign design(basis, places);
  Matrix gram = design.gram(Vector::Ones(series.size()));
  gram.diagonal().array() += ridge;
  const Vector centred = series.array() - series.mean();
  const Matrix fitted = solve_symmetric(gram, design.project(centred.transpose()).transpose());
  return clipped(centred - design.evaluate(fitted.transpose()).transpose());
}

Vector residuals_about_spline(const Vector& series, Index coefficients) {
  return residuals_about_spline(Vector::LinSpaced(series.size(), 0, 1), series, coefficients);
}

Vector steps_of(const Vector& ascending) {
  return ascending.tail(ascending.size() - 1) - ascending.head(ascending.size() - 1);
}

bool have_own_times(const Vector& ascending) {
  constexpr Index least_rows = 5;
  constexpr Index rows_per_repeat = 10;
  return ascending.size() >= least_rows &&
         rows_per_repeat * (steps_of(ascending).array() == 0).count() <= ascending.size();
}

bool is_schedule(Vector times) {
  constexpr double slack = 0.12;       // Months differ by a tenth.
  constexpr double least_share = 0.6;  // Which leaves room for weekends and gaps.
  std::sort(times.begin(), times.end());
  if (!have_own_times(times)) return false;
  const Vector steps = steps_of(times);
  const double usual = sample_quantile(steps, 0.5);
  return ((steps.array() - usual).abs() <= slack * usual).cast<double>().mean() >= least_share;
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

Dependence dependence_of(const Series& rows) {
  if (rows.dependence) return *rows.dependence;
  if (rows.has_subjects()) return Dependence::subjects;
  return is_schedule(rows.t) ? Dependence::series : Dependence::none;
}

Dependence dependence_of(const Observations& data) {
  const Series& rows = data.series;
  if (rows.dependence || rows.has_subjects() || data.groups.empty()) return dependence_of(rows);
  Index scheduled = 0;
  for (const Indices& own : data.groups.rows()) scheduled += is_schedule(rows.t(own)) ? count(own) : 0;
  return 2 * scheduled > rows.size() ? Dependence::series : Dependence::none;
}

Series with_dependence(Series sorted) {
  sorted.dependence = dependence_of(sorted);
  if (sorted.dependence == Dependence::subjects && leave_by_their_values(sorted))
    sorted.dependence = Dependence::subjects_who_leave;
  if (sorted.dependence != Dependence::series || sorted.has_subjects()) return sorted;
  // There are as many stretches as times in each, so that they are long, and yet leaving one out leaves no long gap.
  const std::vector<Indices> times = rows_by_time(sorted.t);
  const auto length = static_cast<Index>(std::sqrt(static_cast<double>(times.size())));
  for (Index i = 0; i < count(times); ++i) sorted.subject.insert(sorted.subject.end(), times[i].size(), i / length);
  return sorted;
}

bool contradicts_independence(const Series& all) {
  constexpr double least_correlation = 0.3;
  constexpr double beyond_chance = 6;  // Over the root of the rows, that is more than four standard errors.
  constexpr Index rows_per_coefficient = 10;
  constexpr Index most_coefficients = 30;
  // One row of each time, as their means would show the spline's own error.
  Rng rng(0, "neighbours");
  Indices picked;
  for (const Indices& rows : rows_by_time(all.t)) picked.push_back(rows[rng.below(count(rows))]);
  const Series sorted = all.select(picked);
  const Index n = sorted.size();
  const double limit = std::max(least_correlation, beyond_chance / std::sqrt(static_cast<double>(n)));
  if (limit >= 1) return false;
  const Vector places = (sorted.t.array() - sorted.t[0]) / (sorted.t[n - 1] - sorted.t[0]);
  const Index coefficients = std::min(n / rows_per_coefficient, most_coefficients);
  return std::ranges::any_of(all_indices(sorted.dim()), [&](Index j) {
    const Vector residuals = residuals_about_spline(places, sorted.x.col(j), coefficients);
    // Ties, such as zeros or limits, leave residuals that are only the curve's own smooth error.
    const bool is_tied = 2 * (steps_of(sorted.x.col(j)).array() == 0).count() > n;
    return !is_tied && serial_correlation(residuals) > limit && autocorrelation(residuals, 1) > limit;
  });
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
