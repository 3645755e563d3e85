#include "casestudy/forecast/forecast_tables.hpp"

#include "casestudy/forecast/next_window.hpp"
#include "casestudy/trial/study.hpp"
#include "core/base/parallel.hpp"
#include "core/io/outputs.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::cgm {
namespace {

void add_shown_forecasts(Frame& table, const std::string& id, const std::vector<WindowLaw>& laws,
                         const std::vector<WindowForecast>& forecasts) {
  const auto centile = [](const Vector& quantiles, int p) { return sample_quantile(quantiles, p / 100.0); };
  for (const WindowForecast& forecast : forecasts) {
    const auto actual = std::ranges::find(laws, forecast.window, &WindowLaw::number);
    const Vector quantiles = recent_barycentre({laws.begin(), actual}, forecast.window);
    for (const int p : {5, 25, 50, 75, 95}) {
      table.row(id, forecast.window, fmt::format("p{}", p), centile(quantiles, p),
                actual == laws.end() ? NAN : centile(actual->quantiles, p));
    }
    table.row(id, forecast.window, "in_70_180", forecast.in_range, actual == laws.end() ? NAN : actual->in_range);
  }
}

}  // namespace

ResultFolder forecast_folder(const StoredTrial& stored, const ForecastOptions& options, const Json& build,
                             Notes& notes) {
  if (!(options.level > 0 && options.level < 1)) throw InputError("{} must be between 0 and 1", option_name("level"));
  const std::vector<Subject>& subjects = stored.trial.subjects;
  Indices shown = subjects_named(stored.trial, options.shown_subjects);
  const auto laws_of = [&](Index s) {
    return WindowLaw::of(stored.subject(s), options.window_days, options.min_hours);
  };
  std::vector<std::vector<WindowForecast>> firsts(subjects.size());
  std::vector<std::vector<WindowForecast>> forecasts(subjects.size());
  parallel_for(stored.size(), [&](Index s) {
    SubjectForecasts own = forecast_windows(laws_of(s));
    firsts[s] = std::move(own.first);
    forecasts[s] = std::move(own.later);
  });
  const Indices seen_once = indices_where(stored.size(), [&](Index s) { return forecasts[s].empty(); });
  const auto factors_of = [&](ScaledError WindowForecast::*which) {
    Vector factors = conformal_factors(forecasts, which, options.level);
    factors(seen_once) = conformal_factors(firsts, which, options.level)(seen_once);
    return factors;
  };
  const Vector radii = factors_of(&WindowForecast::distance);
  const Vector angles = factors_of(&WindowForecast::angle);
  for (const Index s : seen_once) forecasts[s] = firsts[s];

  Frame table("id", "window", "radius", "distance", "in_70_180", "lower", "upper");
  Index unseen = 0;
  Index uncalibrated = 0;
  for (Index s = 0; s < stored.size(); ++s) {
    unseen += forecasts[s].empty() ? 1 : 0;
    uncalibrated += !forecasts[s].empty() && std::isnan(radii[s]) ? 1 : 0;
    for (const WindowForecast& own : forecasts[s]) {
      table.row(subjects[s].id, own.window, radii[s] * own.distance.scale, own.distance.error, own.in_range,
                own.in_range_at(-angles[s]), own.in_range_at(angles[s]));
    }
  }
  const std::string lack =
      fmt::format("no window of {} days with {} hours of readings", options.window_days, options.min_hours);
  const std::string need = fmt::format("a level of {} needs {} like forecasts of other people's windows", options.level,
                                       std::ceil(options.level / (1 - options.level) - 1e-9));
  if (unseen == stored.size()) throw InputError("there is {}; see {}", lack, option_name("min_hours"));
  if (unseen + uncalibrated == stored.size()) throw InputError("there are too few people or windows: {}", need);
  if (unseen > 0) notes.push_back(fmt::format("left out {} subject(s) with {}", unseen, lack));
  if (uncalibrated > 0)
    notes.push_back(fmt::format("{} subject(s) have no radius and no limits: {}", uncalibrated, need));

  if (shown.empty())
    shown = {std::ranges::max_element(forecasts, {}, [](const auto& own) { return own.size(); }) - forecasts.begin()};
  Frame details("id", "window", "measure", "forecast", "observed");
  for (const Index s : shown) add_shown_forecasts(details, subjects[s].id, laws_of(s), forecasts[s]);
  return {{{"forecast", table}, {"shown", details}},
          {{"format", forecast_results},
           {"version", 1},
           {"builds", Json::array({build})},
           {"level", options.level},
           {"window_days", options.window_days},
           {"unit",
            Presentation{.millimolar = options.millimolar.value_or(std::ranges::all_of(subjects, &Subject::millimolar))}
                .unit()},
           {"synthetic", stored.trial.synthetic.has_value()}}};
}

}  // namespace driftmix::cgm
