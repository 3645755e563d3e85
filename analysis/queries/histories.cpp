#include "analysis/queries/histories.hpp"

#include "analysis/diagnosis/z_scores.hpp"
#include "analysis/queries/lms.hpp"
#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/data/censoring.hpp"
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

double tracked_time(const Scaling& range, double t) {
  return (t - range.start) / (range.end > range.start ? range.end - range.start : 1);
}

/// A far score is more likely a slip than a guide to the next visit, so it is pulled in.
Course history_of(const Scaling& range, const Vector& times, const Vector& scores) {
  constexpr double furthest = 5;
  return {times.unaryExpr([&](double t) { return tracked_time(range, t); }),
          scores.cwiseMax(-furthest).cwiseMin(furthest)};
}

/// That of its first value. `option` is the one that needs it.
const SubjectEffects& tracking_of(const Model& model, std::optional<Index> group, const char* option) {
  const std::vector<SubjectEffects>& tracking = model.background(group).tracking;
  if (!tracking.empty()) return tracking[0];
  throw InputError(
      "{} needs a model that was fitted with {}, to several visits of some subjects; a file of an earlier release must "
      "be fitted again",
      option_name(option), option_name("subject"));
}

/// For each row, the mean and the deviation of its normal score.
Matrix expected_scores(const Model& model, const Series& points, const Vector& scores) {
  Matrix expected(points.size(), 2);
  for (const Indices& own : visits_of(points)) {
    const std::optional<Index> group = points.context(own[0]).group;
    expected(own, Eigen::indexing::all) = tracking_of(model, group, "conditional")
                                              .forecasts(history_of(model.scaling(group), points.t(own), scores(own)));
  }
  expected.col(1) = expected.col(1).cwiseSqrt();
  return expected;
}

/// For a model of one value. The middles of steps would seem to vary less from visit to visit than the values do.
SubjectEffects fitted_tracking(const Model& model, const Series& sorted) {
  constexpr Index enough_rows = 3000;
  constexpr Index enough_visits = 300;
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
    histories.push_back(
        history_of(model.scaling(), own.t, randomised_scores(model, own, static_cast<std::uint64_t>(s))));
  }
  return histories.empty() ? SubjectEffects() : SubjectEffects::for_tracking(histories);
}

}  // namespace

Model with_tracking(const Model& model, const Series& rows) {
  if (!rows.has_subjects() || count(rows_by_subject(rows)) == rows.size()) return model;
  Series sorted = rows.sorted();
  sorted.group.clear();
  Background background = model.background();
  background.tracking.resize(model.dim());
  parallel_for(model.dim(), [&](Index j) {
    background.tracking[j] = fitted_tracking(model.of_values({j}), rows_of_value(sorted, j));
  });
  return model.with_background(background);
}

Histories::Histories(const Model& model, const Observations& rows)
    : subjects_(rows.subjects), rows_(model.groups().placed(rows)), visits_(subjects_.rows()) {
  for (Indices& own : visits_) std::ranges::stable_sort(own, {}, [&](Index row) { return rows_.t[row]; });
  for (const Indices& own : visits_) (void)tracking_of(model, rows_.context(own.back()).group, "history");
  for (Index j = 0; j < model.dim(); ++j) margins_.push_back(model.of_values({j}));
  // Each visit is judged at its own covariates, also where others are given for the next.
  Series own = rows_;
  const Vector fixed = model.fixed_covariates();
  if (own.has_covariates())
    own.covariates = own.covariates.array().isNaN().select(fixed.transpose().replicate(own.size(), 1), own.covariates);
  scores_ = for_each_value(own.has_covariates() ? model.unconditioned() : model, own, normal_scores);
}

Vector Histories::quantiles(const Indices& given, const Context& context, Index value, const Vector& p) const {
  constexpr Index enough_visits = 100;  // The nearest in time.
  const Model& margin = margins_[value];
  Indices known = given;
  std::erase_if(
      known, [&](Index row) { return std::isnan(scores_(row, value)) || rows_.context(row).group != context.group; });
  while (count(known) > enough_visits)
    known.erase(context.t - rows_.t[known.front()] > rows_.t[known.back()] - context.t ? known.begin()
                                                                                       : known.end() - 1);
  const Scaling& range = margin.scaling(context.group);
  const auto [mean, variance] =
      tracking_of(margin, context.group, "history")
          .further(history_of(range, rows_.t(known), scores_(known, value)), tracked_time(range, context.t));
  const DistributionPtr of_all = margin.given(context);
  (void)of_all->quantile(p);  // It refuses what is no probability.
  const Vector z = mean + std::sqrt(variance) * p.unaryExpr(&normal_quantile).array();
  return z.unaryExpr(
      [&](double own) { return value_at_continued_score(*of_all, own, margin.columns().is_discrete(0)); });
}

Vector evaluate_given_history(const Model& model, const Series& points, const std::string& what) {
  const std::vector<std::string> known{"density", "logpdf", "cdf", "z"};
  if (std::ranges::count(known, what) == 0)
    throw InputError("with {}, {} is one of {}", option_name("conditional"), option_name("what"),
                     fmt::join(known, ", "));
  if (model.dim() > 1) {
    throw InputError("with several values, {} gives only each one's {}; choose one value with {}",
                     option_name("conditional"), option_name("what", "z"), option_name("values"));
  }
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
