#include "casestudy/statistics/window_noise.hpp"

#include "core/math/linalg.hpp"

namespace driftmix {
namespace {

struct SumOfSquares {
  double sum = 0;
  double freedom = 0;

  /// With the other subjects' mean square in a few degrees of freedom, which steadies one that has few.
  [[nodiscard]] SumOfSquares moderated(const SumOfSquares& all) const {
    constexpr double most_lent = 6;
    const double others = all.freedom - freedom;
    const double lent = std::min(others, +most_lent);
    return {sum + (others > 0 ? lent * (all.sum - sum) / others : 0), freedom + lent};
  }
  [[nodiscard]] double mean() const { return freedom > 0 ? sum / freedom : 0; }
};

std::vector<SumOfSquares> all_moderated(std::vector<SumOfSquares> each) {
  SumOfSquares all;
  for (const SumOfSquares& own : each) all = {all.sum + own.sum, all.freedom + own.freedom};
  for (SumOfSquares& own : each) own = own.moderated(all);
  return each;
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

std::vector<WindowNoise> window_noise(const std::vector<MeasuredWindows>& subjects) {
  constexpr double least_variance = 1e-12;
  std::vector<SumOfSquares> of_a_day;
  for (const MeasuredWindows& own : subjects)
    of_a_day.push_back({own.variances.cwiseProduct(own.days).dot(own.day_freedom), own.day_freedom.sum()});
  of_a_day = all_moderated(of_a_day);

  std::vector<WindowNoise> noise(subjects.size());
  std::vector<SumOfSquares> excess(subjects.size());
  for (std::size_t s = 0; s < subjects.size(); ++s) {
    if (subjects[s].values.size() == 0) continue;
    Vector& variances = noise[s].variances;
    variances = std::max(of_a_day[s].mean(), +least_variance) * subjects[s].days.cwiseInverse();
    variances[0] = std::max(variances[0], subjects[s].variances[0]);  // A treatment may calm the later windows.
    excess[s] = scatter_of(subjects[s], variances);
  }
  excess = all_moderated(excess);
  for (std::size_t s = 0; s < subjects.size(); ++s) {
    noise[s].variances *= std::max(excess[s].mean(), 1.0);
    noise[s].freedom = excess[s].freedom > 0 ? excess[s].freedom : of_a_day[s].freedom;
  }
  return noise;
}

Vector jackknife_variances(const Matrix& left_out) {
  return static_cast<double>(left_out.cols() - 1) *
         (left_out.colwise() - left_out.rowwise().mean()).cwiseAbs2().rowwise().mean();
}

}  // namespace driftmix
