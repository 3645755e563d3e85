#include "casestudy/trial/analysis.hpp"

#include "analysis/cohort/subject_curve.hpp"
#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::cgm {
namespace {

Components glucose_part(const Components& components) {
  Components part{components.means.topRows(1), {}, true};
  for (const Matrix& covariance : components.covariances) part.covariances.emplace_back(covariance.topLeftCorner(1, 1));
  return part;
}

/// Some subjects' windows in random order: all of them, or as many as fix the components.
std::vector<Sample> draw_windows(const Summaries& summaries, View view, const Indices& subjects, std::uint64_t seed) {
  const Index most_windows = view == bivariate ? 750 : 3000;  // Those have four times the rows.
  std::vector<std::pair<Index, Index>> all;
  for (const Index s : subjects) {
    for (Index i = 0; i < count(summaries.subjects[s].windows[view].numbers); ++i) all.emplace_back(s, i);
  }
  const Indices order = Rng(seed, "cohort windows").permutation(count(all));
  std::vector<Sample> drawn(std::min(most_windows, count(all)));
  std::vector<Indices> places_of(summaries.subjects.size());
  for (Index place = 0; place < count(drawn); ++place) places_of[all[order[place]].first].push_back(place);
  parallel_for(count(places_of), [&](Index s) {
    if (places_of[s].empty()) return;
    std::vector<WindowRows> rows = summaries.rows(s, view);
    for (const Index place : places_of[s]) drawn[place] = std::move(rows[all[order[place]].second].whole);
  });
  return drawn;
}

CohortModel fit_model(const Summaries& summaries, View view, const Schedule& schedule, CohortOptions options) {
  const std::vector<Sample> windows =
      draw_windows(summaries, view, all_indices(count(summaries.subjects)), options.seed);
  if (windows.empty() && view == daily) throw InputError("no window has a day that lacks at most four hours");
  if (windows.empty()) {
    throw InputError("no window of {} days has {} hours of readings; lower {}, or check the start dates",
                     schedule.window_days, schedule.min_hours, option_name("min_hours"));
  }
  const std::vector<Sample> chosen = draw_windows(summaries, view, options.fit_to, options.seed);
  if (chosen.empty() && !options.fit_to.empty() && !options.given)
    throw InputError("the subjects chosen for the components have no windows");
  options.curves = view == daily;
  // A week has too few days for a median of its own, so it takes that of rows with unit variances.
  if (view == daily) options.median = std::sqrt(static_cast<double>(windows[0].x.cols()));
  return {windows, options, chosen};
}

/// The mean log density of rows that ascend in glucose, and the largest gap between the two CDFs of that.
Vector quality_of(const Components& components, const Vector& weights, const Sample& rows) {
  const Vector up_to = running_sum(rows.w) / rows.w.sum();
  const Indices lasts =
      indices_where(rows.w.size(), [&](Index i) { return i + 1 == rows.w.size() || rows.x(i + 1, 0) > rows.x(i, 0); });
  const Vector observed = Vector::NullaryExpr(
      count(lasts), [&](Index k) { return (up_to[lasts[k]] + (k > 0 ? up_to[lasts[k - 1]] : 0)) / 2; });
  const Vector fitted = GaussianMixture(glucose_part(components).weighted(weights)).cdf(rows.x.col(0)(lasts));
  return to_vector({GaussianMixture(components.weighted(weights)).logpdf(rows.x).dot(rows.w) / rows.w.sum(),
                    (fitted - observed).cwiseAbs().maxCoeff()});
}

/// The variance of each of a window's measures, from leaving out one day at a time.
Vector day_variances(const CohortModel& model, const WindowRows& rows) {
  const Index days = count(rows.days);
  const Matrix copies = Matrix::Ones(days, days) - Matrix::Identity(days, days);
  Matrix taken = Vector::NullaryExpr(days, [&](Index d) { return rows.days[d].w.sum(); }).asDiagonal() * copies;
  taken.array().rowwise() /= taken.colwise().sum().eval().array();
  Matrix left_out(model.components().size() + rows.day_metrics.rows(), days);
  left_out.topRows(model.components().size()) = model.reweighed(rows.whole, rows.days, copies);
  if (rows.day_metrics.size() > 0) left_out.bottomRows(rows.day_metrics.rows()) = rows.day_metrics * taken;
  return jackknife_variances(left_out);
}

CurveTargets curve_targets(const Analysis::Course& course, const Schedule& schedule) {
  const Index m = count(course.numbers);
  const auto time = [&](Index i) { return schedule.day(course.numbers[i]) / schedule.end_day; };
  return {Vector::NullaryExpr(m, time), course.weights, Vector::Ones(m)};
}

/// Missing windows lie on the straight path between their neighbours, so that the curve invents nothing in a gap.
Matrix follow_course(const CurveTargets& seen, const Indices& numbers, const Schedule& schedule, int steps) {
  const Index first = numbers.front();
  const Index span = numbers.back() - first + 1;
  CurveTargets all{Vector(span), Matrix(seen.weights.rows(), span), Vector::Ones(span)};
  for (Index i = 0; i < span; ++i) {
    all.times[i] = schedule.day(first + i) / schedule.end_day;
    all.weights.col(i) = interpolate(seen.times, seen.weights, all.times[i]);
  }
  const WeightCurve curve = fit_subject_curve(all, steps);
  Matrix weights(seen.weights.rows(), 2 * span - 1);
  for (Index h = 0; h < weights.cols(); ++h)
    weights.col(h) = curve(schedule.half_way(2 * first + h) / schedule.end_day);
  return weights;
}

}  // namespace

Matrix Analysis::Course::curve_at_windows() const {
  return Matrix::NullaryExpr(weights.rows(), weights.cols(),
                             [&](Index j, Index i) { return curve(j, 2 * (numbers[i] - numbers[0])); });
}

Analysis Analysis::run(const Summaries& summaries, View view, const Schedule& schedule, const CohortOptions& options,
                       const Indices& untreated) {
  const Index subjects = count(summaries.subjects);
  Analysis analysis{view, schedule, fit_model(summaries, view, schedule, options), summaries,
                    std::vector<Course>(subjects)};
  const Components& components = analysis.model.components();
  const Index measures = count(analysis.measures());
  std::vector<std::vector<MeasuredWindows>> measured(measures, std::vector<MeasuredWindows>(subjects));
  std::vector<CurveTargets> targets(subjects);
  parallel_for(subjects, [&](Index s) {
    const ViewSummary& summary = summaries.subjects[s].windows[view];
    const std::vector<WindowRows> rows = summaries.rows(s, view);
    const Index m = count(rows);
    Course& course = analysis.courses[s];
    course = {summary.numbers, Matrix(components.size(), m), Matrix(components.dim(), m), Matrix(2, m), {}, {}};
    if (m == 0) return;
    Matrix variances = Matrix::Zero(measures, m);
    Vector freedom = Vector::Zero(m);
    for (Index i = 0; i < m; ++i) {
      course.weights.col(i) = analysis.model.weights_of(rows[i].whole);
      course.means.col(i) = rows[i].whole.mean();
      course.quality.col(i) = quality_of(components, course.weights.col(i), rows[i].whole);
      if (rows[i].days.size() < 2) continue;
      variances.col(i) = day_variances(analysis.model, rows[i]);
      freedom[i] = static_cast<double>(rows[i].days.size() - 1);
    }
    targets[s] = curve_targets(course, schedule);
    course.curve = follow_course(targets[s], course.numbers, schedule, options.ode_steps);
    const Matrix values = analysis.measured(s);
    for (Index j = 0; j < measures; ++j)
      measured[j][s] = {targets[s].times, values.row(j), to_vector(summary.days), variances.row(j), freedom};
  });
  for (const std::vector<MeasuredWindows>& measure : measured) {
    std::vector<WindowNoise> noise = window_noise(measure, untreated);
    for (Index s = 0; s < subjects; ++s) analysis.courses[s].noise.push_back(std::move(noise[s]));
  }
  if (options.check_curves) analysis.smoothing = check_curves(targets, options.ode_steps);
  return analysis;
}

Index Analysis::windows() const {
  Index all = 0;
  for (const Course& course : courses) all += count(course.numbers);
  return all;
}

Ledger Analysis::dropped() const {
  Ledger all;
  for (const SubjectSummary& subject : summaries.subjects) {
    for (const auto& [reason, readings] : subject.windows[view].dropped) all[reason] += readings;
  }
  return all;
}

Index Analysis::origin() const {
  Index first = schedule.windows();
  for (const Course& course : courses) first = course.numbers.empty() ? first : std::min(first, course.numbers[0]);
  return first;
}

std::vector<std::string> Analysis::measures() const {
  std::vector<std::string> names = numbered("w", model.components().size());
  if (view == univariate) names.insert(names.end(), response_metrics.begin(), response_metrics.end());
  return names;
}

Matrix Analysis::measured(Index subject) const {
  const Matrix& weights = courses[subject].weights;
  if (view != univariate) return weights;
  Matrix values(weights.rows() + count(response_metrics), weights.cols());
  values << weights, metrics(subject, response_metrics);
  return values;
}

Matrix Analysis::metrics(Index subject, const std::vector<std::string>& names) const {
  const Matrix all = summaries.metrics(subject, view);
  return Matrix::NullaryExpr(count(names), all.cols(),
                             [&](Index j, Index i) { return metric_of(all.col(i), names[j]); });
}

std::vector<Matrix> Analysis::by_window(const std::function<Matrix(Index)>& values) const {
  std::vector<Matrix> result;
  for (Index s = 0; s < count(courses); ++s) {
    const Matrix own = values(s);
    result.emplace_back(Matrix::Constant(own.rows(), schedule.windows(), NAN));
    result.back()(Eigen::indexing::all, courses[s].numbers) = own;
  }
  return result;
}

Matrix Analysis::glucose_densities(const Vector& grid) const {
  const Components glucose = glucose_part(model.components());
  Matrix densities(grid.size(), glucose.size());
  for (Index s = 0; s < glucose.size(); ++s)
    densities.col(s) = GaussianMixture(glucose.weighted(Vector::Unit(glucose.size(), s))).pdf(grid);
  return densities;
}

Matrix Analysis::resample_days(const WindowRows& window, Rng rng) const {
  constexpr Index resamples = 400;
  const Index days = count(window.days);
  if (days == 0) return model.weights_of(window.whole);
  Matrix copies = Matrix::Zero(days, resamples);
  for (Index draw = 0; draw < copies.size(); ++draw) ++copies(rng.below(days), draw / days);
  return model.reweighed(window.whole, window.days, copies);
}

}  // namespace driftmix::cgm
