#include "casestudy/statistics/arms.hpp"

#include <numeric>

#include "analysis/cohort/cohort.hpp"
#include "analysis/groups/p_values.hpp"
#include "core/base/parallel.hpp"

namespace driftmix {
namespace {

using Array = Eigen::ArrayXXd;

/// Subjects at the shared windows. Column i holds subject i's flattened measures, with zero for a missing one.
struct Panel {
  Index measures;
  Matrix values;
  Matrix present;
};

struct Contrast {
  Vector difference;
  Vector deviation;
  Vector statistic;
};

/// The first `split` of `subjects` against the rest.
Contrast contrast(const Panel& panel, const Indices& subjects, Index split) {
  struct Moments {
    Array n, mean, variance;
  };
  const auto moments = [&](Index begin, Index end) {
    Vector n = Vector::Zero(panel.values.rows());
    Vector sums = n;
    Vector squares = n;
    for (Index i = begin; i < end; ++i) {
      n += panel.present.col(subjects[i]);
      sums += panel.values.col(subjects[i]);
      squares += panel.values.col(subjects[i]).cwiseAbs2();
    }
    const auto grid = [&](const Vector& flat) {
      return Array(flat.reshaped(panel.measures, flat.size() / panel.measures));
    };
    const Array mean = grid(sums) / grid(n).max(1);
    return Moments{grid(n), mean, (grid(squares) - mean * grid(sums)).max(0) / (grid(n) - 1).max(1)};
  };
  const Moments a = moments(0, split);
  const Moments b = moments(split, count(subjects));
  Array weight = (a.n.min(b.n) >= 2).select(a.n * b.n / (a.n + b.n).max(1), 0);
  weight.colwise() /= weight.rowwise().sum().max(1e-300).eval();
  const Array gap = a.mean - b.mean;
  const Array noise = a.variance / a.n.max(1) + b.variance / b.n.max(1) + 1e-18;
  return {(weight * gap).rowwise().sum(), (weight * (a.variance + b.variance) / 2).rowwise().sum().sqrt(),
          (weight * gap.square() / noise).rowwise().sum()};
}

Index observed_in(const std::vector<Matrix>& subjects, Index window) {
  return std::ranges::count_if(subjects, [&](const Matrix& subject) { return !subject.col(window).hasNaN(); });
}

}  // namespace

Indices shared_windows(const std::vector<Matrix>& arm, const std::vector<Matrix>& reference, Index least_subjects) {
  Indices windows;
  for (Index window = 0; !arm.empty() && window < arm[0].cols(); ++window) {
    if (std::min(observed_in(arm, window), observed_in(reference, window)) >= least_subjects) windows.push_back(window);
  }
  return windows;
}

ArmComparison compare_arms(const std::vector<Matrix>& arm, const std::vector<Matrix>& reference,
                           const ArmOptions& options) {
  const Matrix& any = arm.empty() ? reference.at(0) : arm[0];
  const Vector unknown = Vector::Constant(any.rows(), NAN);
  ArmComparison result{.windows = shared_windows(arm, reference, options.least_subjects),
                       .difference = unknown,
                       .standardised = unknown,
                       .lower = unknown,
                       .upper = unknown,
                       .p_each = unknown,
                       .p_difference = unknown};
  if (result.windows.empty()) return result;

  Panel panel{any.rows(), Matrix(any.rows() * count(result.windows), count(arm) + count(reference)), {}};
  panel.present = panel.values;
  Index total = 0;
  for (const std::vector<Matrix>* group : {&arm, &reference}) {
    result.subjects = total;
    for (const Matrix& subject : *group) {
      const Eigen::ArrayXd flat = Matrix(subject(Eigen::indexing::all, result.windows)).reshaped();
      panel.values.col(total) = flat.isNaN().select(0, flat);
      panel.present.col(total) = (!flat.isNaN()).cast<double>();
      total += flat.isNaN().all() ? 0 : 1;
    }
  }
  const Index split = result.subjects;
  result.reference_subjects = total - split;
  Indices everyone = all_indices(total);
  const Contrast seen = contrast(panel, everyone, split);
  result.difference = seen.difference;
  result.standardised = seen.difference.cwiseQuotient(seen.deviation);

  Matrix statistics(any.rows(), options.permutations);
  parallel_for(options.permutations, [&](Index r) {
    statistics.col(r) = contrast(panel, Rng(options.seed, "permutation", r).permutation(total), split).statistic;
  });
  result.p = permutation_p(statistics.colwise().sum(), seen.statistic.sum());

  Matrix differences(any.rows(), options.bootstraps);
  parallel_for(options.bootstraps, [&](Index r) {
    Rng rng(options.seed, "subjects", r);
    Indices drawn(total);
    for (Index i = 0; i < total; ++i) drawn[i] = i < split ? rng.below(split) : split + rng.below(total - split);
    differences.col(r) = contrast(panel, drawn, split).difference;
  });
  const Matrix limits = student_limits(seen.difference, differences, std::min(split, total - split), 0.95);
  result.lower = limits.col(0);
  result.upper = limits.col(1);
  const auto freedom = static_cast<double>(std::min(split, total - split) - 1);
  for (Index j = 0; j < any.rows(); ++j) {
    result.p_each[j] = permutation_p(statistics.row(j), seen.statistic[j]);
    const double error = (result.upper[j] - result.difference[j]) / student_quantile(0.975, freedom);
    result.p_difference[j] = student_p(result.difference[j] / error, freedom);
  }
  return result;
}

}  // namespace driftmix
