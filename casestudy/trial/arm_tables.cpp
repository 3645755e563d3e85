#include "casestudy/trial/arm_tables.hpp"

#include "casestudy/statistics/curve_test.hpp"
#include "casestudy/trial/day_curves.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::cgm {

std::vector<Matrix> changes_from(std::vector<Matrix> subjects, Index origin) {
  for (Matrix& subject : subjects) {
    subject.colwise() -= Vector(subject.col(origin));
    subject.col(origin).setConstant(NAN);
  }
  return subjects;
}

template <class Item>
std::vector<Item> ArmTables::of_arm(const std::vector<Item>& all, const std::string& arm) const {
  std::vector<Item> own;
  for (std::size_t s = 0; s < all.size(); ++s) {
    if (study_.trial.subjects[s].arm == arm) own.push_back(all[s]);
  }
  return own;
}

/// Means of the windows' weights, and quantiles of the changes in the subjects' curves. Each subject counts only at the
/// windows that it has.
void ArmTables::add_arm_curves(const Analysis& analysis, const std::vector<Matrix>& weights) {
  const std::vector<Matrix> all = analysis.by_window([&](Index s) { return analysis.courses[s].curve_at_windows(); });
  const Index origin = analysis.origin();
  for (const std::string& arm : study_.arms) {
    const std::vector<Matrix> own = of_arm(all, arm);
    const std::vector<Matrix> observed = of_arm(weights, arm);
    for (Index cell = 0; cell < all[0].size(); ++cell) {
      const Index s = cell % all[0].rows();
      const Index window = cell / all[0].rows();
      std::vector<double> levels;
      std::vector<double> changes;
      for (const Matrix& subject : observed) {
        if (!std::isnan(subject(s, window))) levels.push_back(subject(s, window));
      }
      for (const Matrix& subject : own) {
        if (!std::isnan(subject(s, window) - subject(s, origin)))
          changes.push_back(subject(s, window) - subject(s, origin));
      }
      const Vector quantiles = to_vector({0.1, 0.25, 0.5, 0.75, 0.9}).unaryExpr([&](double p) {
        return changes.empty() ? NAN : sample_quantile(to_vector(changes), p);
      });
      const Estimate mean = estimate_mean(levels);
      arm_curves.row(analysis.name(), arm, s + 1, window, analysis.schedule.day(window), levels.size(), mean.mean,
                     mean.error, changes.size(), quantiles);
    }
  }
}

void ArmTables::add_contrast(const Analysis& analysis, const char* contrast, const std::vector<Matrix>& all,
                             const std::vector<std::string>& measures) {
  for (Index a = 1; a < count(study_.arms); ++a) {
    const ArmComparison c = compare_arms(of_arm(all, study_.arms[a]), of_arm(all, study_.arms[0]), study_.arm_options);
    for (Index j = 0; j < count(measures); ++j) {
      effects.row(analysis.name(), contrast, study_.arms[a], study_.arms[0], measures[j], c.difference[j], c.lower[j],
                  c.upper[j], c.standardised[j], c.p_each[j], c.p, c.subjects, c.reference_subjects,
                  fmt::format("{}", fmt::join(c.windows, " ")), c.p_difference[j]);
    }
  }
}

void ArmTables::add(const Analysis& analysis) {
  const Index origin = analysis.origin();
  const std::vector<std::string> names = numbered("w", analysis.model.components().size());
  const std::vector<Matrix> weights = analysis.by_window([&](Index s) { return analysis.courses[s].weights; });
  add_arm_curves(analysis, weights);
  std::vector<Matrix> baseline = weights;
  std::vector<Matrix> later = weights;
  for (Matrix& subject : baseline) subject.rightCols(subject.cols() - origin - 1).setConstant(NAN);
  for (Matrix& subject : later) subject.col(origin).setConstant(NAN);
  add_contrast(analysis, "change", changes_from(weights, origin), names);
  add_contrast(analysis, "baseline", baseline, names);
  add_contrast(analysis, "follow-up", later, names);
  add_curve_test(analysis, "change", changes_from(weights, origin));
  add_curve_test(analysis, "follow-up", later);
  if (analysis.view == daily) {
    const auto waves = [&](Index s) { return analysis.courses[s].means.bottomRows(count(wave_names)); };
    add_contrast(analysis, "change in shape", changes_from(analysis.by_window(waves), origin), wave_names);
  }
  if (analysis.view != univariate) return;
  const auto usual = [&](Index s) {
    Matrix metrics = analysis.metrics(s, {"mean", "mean", "in_70_180", "below_70", "cv"});
    metrics.row(1) = metrics.row(1).array().log();
    return metrics;
  };
  add_contrast(analysis, "change in metrics", changes_from(analysis.by_window(usual), origin),
               {"mean", "log_mean", "in_70_180", "below_70", "cv"});
}

void ArmTables::add_curve_test(const Analysis& analysis, const char* contrast, const std::vector<Matrix>& all) {
  for (Index a = 1; a < count(study_.arms); ++a) {
    Indices strata = of_arm(study_.strata.of_row, study_.arms[a]);
    std::ranges::copy(of_arm(study_.strata.of_row, study_.arms[0]), std::back_inserter(strata));
    const CurveTest test =
        test_curves(of_arm(all, study_.arms[a]), of_arm(all, study_.arms[0]), strata, study_.arm_options);
    for (Index j = 0; j < test.p.size(); ++j) {
      curve_test.row(analysis.name(), contrast, study_.arms[a], study_.arms[0], j == 0 ? "all" : fmt::format("w{}", j),
                     test.statistic[j], test.p[j], test.p_adjusted[j], test.subjects, test.reference_subjects);
    }
  }
}

}  // namespace driftmix::cgm
