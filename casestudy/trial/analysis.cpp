#include "casestudy/trial/analysis.hpp"

#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::cgm {
namespace {

Components glucose_part(const Components& components) {
  Components part{components.means.topRows(1), {}, true};
  for (const Matrix& covariance : components.covariances) part.covariances.emplace_back(covariance.topLeftCorner(1, 1));
  return part;
}

}  // namespace

Analysis Analysis::run(const std::vector<Subject>& subjects, Index dim, const Schedule& schedule,
                       const CohortOptions& options) {
  Ledger dropped;
  const std::vector<Window> candidates = cut_windows(subjects, schedule, dropped);
  std::vector<Sample> tallies(candidates.size());
  parallel_for(count(candidates), [&](Index i) { tallies[i] = tally(candidates[i].readings, dim); });
  std::vector<Window> windows;
  std::vector<CohortWindow> samples;
  for (Index i = 0; i < count(candidates); ++i) {
    const Index unused = count(candidates[i].readings) - std::lround(tallies[i].w.sum());
    if (unused > 0) dropped["no rate: first of a window, or after a gap"] += unused;
    if (tallies[i].w.size() == 0) continue;
    windows.push_back(candidates[i]);
    samples.push_back(
        {windows.back().subject, schedule.day(windows.back().number) / schedule.end_day, std::move(tallies[i])});
  }
  if (windows.empty()) {
    throw InputError("no window of {} days has {} hours of readings; lower {}, or check the start dates",
                     schedule.window_days, schedule.min_hours, option_name("min_hours"));
  }
  CohortModel model(samples, options);
  const Components glucose = glucose_part(model.components());
  Matrix quality(2, count(windows));
  parallel_for(count(windows), [&](Index i) {
    const Sample& sample = samples[i].sample;
    const Vector weights = model.weights().col(i);
    const Sample levels = dim == 1 ? sample : tally(windows[i].readings, 1);
    const Vector observed = (running_sum(levels.w) - levels.w / 2) / levels.w.sum();
    quality.col(i) << GaussianMixture(model.components().weighted(weights)).logpdf(sample.x).dot(sample.w) /
                          sample.w.sum(),
        (GaussianMixture(glucose.weighted(weights)).cdf(levels.x) - observed).cwiseAbs().maxCoeff();
  });
  return {dim == 1 ? "univariate" : "bivariate", dim, schedule, dropped, std::move(windows), std::move(model), quality};
}

Index Analysis::origin() const { return std::ranges::min(windows, {}, &Window::number).number; }

std::vector<Matrix> Analysis::by_subject(const Matrix& values, Index subjects) const {
  std::vector<Matrix> result(subjects, Matrix::Constant(values.rows(), schedule.windows(), NAN));
  for (Index i = 0; i < count(windows); ++i) result[windows[i].subject].col(windows[i].number) = values.col(i);
  return result;
}

Matrix Analysis::glucose_densities(const Vector& grid) const {
  const Components glucose = glucose_part(model.components());
  Matrix densities(grid.size(), glucose.size());
  for (Index s = 0; s < glucose.size(); ++s)
    densities.col(s) = GaussianMixture(glucose.weighted(Vector::Unit(glucose.size(), s))).pdf(grid);
  return densities;
}

std::pair<Matrix, Index> Analysis::resample_days(Index window, std::uint64_t seed) const {
  const std::vector<Sample> days = tally_days(windows[window].readings, dim);
  if (days.empty()) return {model.weights().col(window), 0};
  Rng rng(seed, "days", window);
  return {model.resampled_weights(window, days, 400, rng), count(days)};
}

}  // namespace driftmix::cgm
