#include "analysis/queries/histories.hpp"

#include "analysis/diagnosis/diagnosis.hpp"
#include "core/base/error.hpp"
#include "core/data/dependence.hpp"
#include "core/distributions/cell_probability.hpp"
#include "core/math/statistics.hpp"
#include "core/model/background.hpp"

namespace driftmix {
namespace {

/// Each subject's rows in each group, by time.
std::vector<Indices> visits_of(const Series& rows) {
  std::vector<Indices> subjects =
      rows_by(rows.size(), [&](Index i) { return std::pair(rows.subject[i], rows.group.empty() ? 0 : rows.group[i]); });
  for (Indices& own : subjects) std::ranges::stable_sort(own, {}, [&](Index i) { return rows.t[i]; });
  return subjects;
}

/// A far score is more likely a slip than a guide to the next visit, so it is pulled in.
Course history_of(const Scaling& range, const Vector& times, const Vector& scores) {
  constexpr double furthest = 5;
  const double span = range.end > range.start ? range.end - range.start : 1;
  return {(times.array() - range.start) / span, scores.cwiseMax(-furthest).cwiseMin(furthest)};
}

/// For each row, the mean and the deviation of its normal score.
Matrix expected_scores(const Model& model, const Series& points, const Vector& scores) {
  Matrix expected(points.size(), 2);
  for (const Indices& own : visits_of(points)) {
    const std::optional<Index> group = points.context(own[0]).group;
    const std::optional<SubjectEffects>& tracking = model.background(group).tracking;
    if (!tracking) {
      throw InputError(
          "{} needs a model of one value that was fitted with {}, to several visits of some subjects; a file of an "
          "earlier release must be fitted again",
          option_name("conditional"), option_name("subject"));
    }
    expected(own, Eigen::indexing::all) =
        tracking->forecasts(history_of(model.scaling(group), points.t(own), scores(own)));
  }
  expected.col(1) = expected.col(1).cwiseSqrt();
  return expected;
}

}  // namespace

Model with_tracking(const Model& model, const Series& rows) {
  constexpr Index enough_rows = 3000;
  constexpr Index enough_visits = 300;
  if (model.dim() != 1 || !rows.has_subjects()) return model;
  Series sorted = rows.sorted();
  sorted.group.clear();
  std::vector<Indices> subjects = visits_of(sorted);
  std::erase_if(subjects, [](const Indices& own) { return own.size() < 2; });
  Index visits = 0;
  for (Indices& own : subjects) {
    own.resize(std::min(count(own), enough_visits));
    visits += count(own);
  }
  std::vector<Course> histories;
  for (Index s = 0; s < count(subjects); s += 1 + visits / enough_rows) {
    const Series own = sorted.select(subjects[s]);
    histories.push_back(history_of(model.scaling(), own.t, normal_scores(model, own)));
  }
  Background background = model.background();
  if (!histories.empty()) background.tracking = SubjectEffects::for_tracking(histories);
  return model.with_background(background);
}

Vector evaluate_given_history(const Model& model, const Series& points, const std::string& what) {
  const std::vector<std::string> known{"density", "logpdf", "cdf", "z"};
  if (std::ranges::count(known, what) == 0)
    throw InputError("with {}, {} is one of {}", option_name("conditional"), option_name("what"),
                     fmt::join(known, ", "));
  const Vector scores = what == "z" || what == "cdf" ? evaluate(model, points, "z") : normal_scores(model, points);
  const Matrix expected = expected_scores(model, points, scores);
  const auto given_history = [&](const Vector& own) -> Vector {
    return (own - expected.col(0)).cwiseQuotient(expected.col(1));
  };
  const Vector z = given_history(scores);
  if (what == "z") return z;

  const Matrix levels = model.evaluate(points, 2, levels_around);
  const Vector before = given_history(levels.col(0).unaryExpr(&score_of_level)).unaryExpr(&normal_cdf);
  const Vector after = given_history(levels.col(1).unaryExpr(&score_of_level)).unaryExpr(&normal_cdf);
  // A cell with a probability of its own has that of its step. Any other has the density of a Gaussian copula.
  constexpr double least_step = 1e-9;
  const Eigen::ArrayX<bool> has_step = (levels.col(1) - levels.col(0)).array() > least_step;
  if (what == "cdf") return has_step.select(after, z.unaryExpr(&normal_cdf));
  Vector logs = model.evaluate(points, &Distribution::logpdf);
  for (Index i = 0; i < logs.size(); ++i) {
    logs[i] = has_step[i] && after[i] - before[i] > least_step
                  ? std::log(after[i] - before[i])
                  : logs[i] + (scores[i] * scores[i] - z[i] * z[i]) / 2 - std::log(expected(i, 1));
  }
  return what == "logpdf" ? logs : Vector(logs.unaryExpr([](double value) { return std::exp(value); }));
}

}  // namespace driftmix
