#include "casestudy/statistics/window_noise.hpp"

#include <numeric>

#include "core/math/linalg.hpp"

namespace driftmix {
namespace {

constexpr double most_lent = 6;

struct SumOfSquares {
  double sum = 0;
  double freedom = 0;

  /// With the other subjects' mean square in a few degrees of freedom, which steadies one that has few.
  [[nodiscard]] SumOfSquares moderated(const SumOfSquares& all) const {
    const double others = all.freedom - freedom;
    const double lent = std::min(others, +most_lent);
    return {sum + (others > 0 ? lent * (all.sum - sum) / others : 0), freedom + lent};
  }
  [[nodiscard]] double mean() const { return freedom > 0 ? sum / freedom : 0; }
};

SumOfSquares operator+(const SumOfSquares& a, const SumOfSquares& b) { return {a.sum + b.sum, a.freedom + b.freedom}; }

SumOfSquares pooled(const std::vector<SumOfSquares>& each) {
  return std::accumulate(each.begin(), each.end(), SumOfSquares());
}

/// Changes about their mean, in units of their errors.
SumOfSquares scatter_of(const std::vector<Coefficient>& changes) {
  if (changes.empty()) return {};
  const Eigen::ArrayXd sizes = Vector::NullaryExpr(count(changes), [&](Index i) { return changes[i].estimate; });
  const Eigen::ArrayXd weights =
      Vector::NullaryExpr(count(changes), [&](Index i) { return std::pow(changes[i].error, -2); });
  return {(weights * (sizes - (weights * sizes).sum() / weights.sum()).square()).sum(),
          static_cast<double>(changes.size() - 1)};
}

/// The later windows about their own line, or their mean if they are few, in units of `variances`.
SumOfSquares scatter_of(const MeasuredWindows& subject, const Vector& variances) {
  const Index later = subject.values.size() - 1;
  const Index terms = later >= 4 ? 2 : 1;
  if (later <= terms) return {};
  const Vector roots = variances.tail(later).cwiseSqrt().cwiseInverse();
  Matrix design(later, 2);
  design << roots, roots.cwiseProduct(subject.times.tail(later));
  const Matrix used = design.leftCols(terms);
  const Vector outcome = roots.cwiseProduct(subject.values.tail(later));
  const Vector fitted = used * solve_symmetric(used.transpose() * used, used.transpose() * outcome);
  return {(outcome - fitted).squaredNorm(), static_cast<double>(later - terms)};
}

}  // namespace

Coefficient WindowNoise::change(const Vector& values) const {
  const Index later = values.size() - 1;
  const double variance = variances[0] + variances.tail(later).mean() / static_cast<double>(later);
  return {values.tail(later).mean() - values[0], std::sqrt(variance), freedom};
}

std::vector<WindowNoise> window_noise(const std::vector<MeasuredWindows>& subjects, const Indices& untreated) {
  constexpr double least_variance = 1e-12;
  std::vector<SumOfSquares> of_a_day;
  for (const MeasuredWindows& own : subjects)
    of_a_day.push_back({own.variances.cwiseProduct(own.days).dot(own.day_freedom), own.day_freedom.sum()});
  const SumOfSquares all_days = pooled(of_a_day);

  std::vector<WindowNoise> noise(subjects.size());
  std::vector<SumOfSquares> excess(subjects.size());
  for (std::size_t s = 0; s < subjects.size(); ++s) {
    if (subjects[s].values.size() == 0) continue;
    Vector& variances = noise[s].variances;
    variances = std::max(of_a_day[s].moderated(all_days).mean(), +least_variance) * subjects[s].days.cwiseInverse();
    variances[0] = std::max(variances[0], subjects[s].variances[0]);  // A treatment may calm the later windows.
    excess[s] = scatter_of(subjects[s], variances);
  }
  std::vector<Coefficient> changes;
  for (const Index s : untreated) {
    if (subjects[s].values.size() > 1) changes.push_back(noise[s].change(subjects[s].values));
  }
  SumOfSquares all_windows = pooled(excess);
  if (all_windows.freedom < most_lent) all_windows = all_windows + scatter_of(changes);
  for (std::size_t s = 0; s < subjects.size(); ++s) {
    const SumOfSquares own = excess[s].moderated(all_windows);
    noise[s].variances *= std::max(own.mean(), 1.0);
    noise[s].freedom = own.freedom;
  }
  return noise;
}

Vector jackknife_variances(const Matrix& left_out) {
  return static_cast<double>(left_out.cols() - 1) *
         (left_out.colwise() - left_out.rowwise().mean()).cwiseAbs2().rowwise().mean();
}

}  // namespace driftmix
