#include "analysis/cohort/subject_curve.hpp"

#include "core/base/indices.hpp"
#include "core/base/parallel.hpp"

namespace driftmix {

WeightCurve fit_subject_curve(CurveTargets targets, int steps) {
  constexpr double end_importance = 10;
  targets.importance[0] = targets.importance[targets.times.size() - 1] = end_importance;
  return fit_weight_curve(bridge_gaps(targets), {.steps = steps, .decay = CurveSmoothing().decay});
}

CurveSmoothing check_curves(const std::vector<CurveTargets>& subjects, int steps) {
  constexpr std::size_t most_subjects = 100;
  constexpr Index least_windows = 6;
  Indices longer = indices_where(count(subjects), [&](Index s) { return subjects[s].times.size() >= least_windows; });
  longer.resize(std::min(longer.size(), most_subjects));
  if (longer.empty()) return {};
  Matrix errors = Matrix::Zero(2, count(longer));
  parallel_for(errors.cols(), [&](Index k) {
    const CurveTargets& all = subjects[longer[k]];
    const Index m = all.times.size();
    Indices kept;
    Indices unseen;
    for (Index i = 0; i < m; ++i) (i % 4 == 3 && i + 1 < m ? unseen : kept).push_back(i);
    const CurveTargets training{all.times(kept), all.weights(Eigen::indexing::all, kept), all.importance(kept)};
    const WeightCurve curve = fit_subject_curve(training, steps);
    for (const Index i : unseen) {
      errors(0, k) += (curve(all.times[i]) - all.weights.col(i)).squaredNorm();
      errors(1, k) += (training.weights.rowwise().mean() - all.weights.col(i)).squaredNorm();
    }
    errors.col(k) /= static_cast<double>(count(unseen) * all.weights.rows());
  });
  const Vector mean = errors.rowwise().mean().cwiseSqrt();
  return {.curve_error = mean[0], .constant_error = mean[1]};
}

}  // namespace driftmix
