#include "casestudy/forecast/next_window.hpp"
#include "core/base/parallel.hpp"
#include "core/io/csv_writer.hpp"
#include "core/math/statistics.hpp"
#include "harness/benchmarks/validate/validate.hpp"
#include "methods/node/training.hpp"

namespace driftmix::validate {
namespace {

using Laws = std::span<const cgm::WindowLaw>;
constexpr double forecast_level = 0.9;

Sample rows_of_law(const cgm::WindowLaw& law) { return {law.quantiles, Vector::Ones(law.quantiles.size())}; }

Vector running_mean(Laws earlier, Index /*window*/) {
  Vector sum = Vector::Zero(cgm::WindowLaw::levels);
  for (const cgm::WindowLaw& law : earlier) sum += law.quantiles;
  return sum / count(earlier);
}

/// The paper's model of a subject's earlier weeks. Its ODE runs on to the next one if it `continues`, and otherwise
/// stops.
Vector ode_forecast(const CohortModel& model, double decay, bool continues, Laws earlier, Index window) {
  const auto time_of = [&](Index number) {
    return static_cast<double>(number - earlier[0].number) / static_cast<double>(window - earlier[0].number);
  };
  CurveTargets targets{Vector(count(earlier)), Matrix(model.components().size(), count(earlier)),
                       Vector::Ones(count(earlier))};
  for (Index i = 0; i < count(earlier); ++i) {
    targets.times[i] = time_of(earlier[i].number);
    targets.weights.col(i) = model.weights_of(rows_of_law(earlier[i]));
  }
  const CurveSettings settings{.steps = 10, .decay = decay};
  const WeightCurve fitted = fit_weight_curve(targets, settings);
  const WeightCurve onward(fitted.network(), settings.state, Vector::LinSpaced(201, 0, 1), settings.solver);
  const Vector grid = Vector::LinSpaced(1001, -100, 900);
  const Vector cdf = GaussianMixture(model.components().weighted(continues ? onward(1) : fitted(1))).cdf(grid);
  return Vector::NullaryExpr(cgm::WindowLaw::levels, [&](Index i) {
    return std::clamp(interpolate(cdf, grid.transpose(), (static_cast<double>(i) + 0.5) / cgm::WindowLaw::levels)[0],
                      cgm::low_reading, cgm::high_reading);
  });
}

void add_forecaster(CsvWriter& table, const std::string& name, const std::vector<std::vector<cgm::WindowLaw>>& subjects,
                    const cgm::Forecaster& forecaster) {
  constexpr std::size_t telling_windows = 10;
  std::vector<std::vector<cgm::WindowForecast>> forecasts(subjects.size());
  parallel_for(count(subjects), [&](Index s) { forecasts[s] = cgm::forecast_windows(subjects[s], forecaster).later; });
  const Vector radii = cgm::conformal_factors(forecasts, &cgm::WindowForecast::distance, forecast_level);
  const Vector angles = cgm::conformal_factors(forecasts, &cgm::WindowForecast::angle, forecast_level);
  Vector sums = Vector::Zero(5);
  Index windows = 0;
  double least_covered = 1;
  for (Index s = 0; s < count(subjects); ++s) {
    std::vector<double> covered;
    for (const cgm::WindowForecast& own : forecasts[s]) {
      if (std::isnan(own.distance.error)) continue;
      const double radius = radii[s] * own.distance.scale;
      covered.push_back(own.distance.error <= radius ? 1 : 0);
      sums += to_vector({own.distance.error, covered.back(), radius,
                         own.angle.error <= angles[s] * own.angle.scale ? 1.0 : 0.0,
                         own.in_range_at(angles[s]) - own.in_range_at(-angles[s])});
    }
    windows += count(covered);
    if (covered.size() >= telling_windows) least_covered = std::min(least_covered, estimate_mean(covered).mean);
  }
  table.row(name, windows, Vector(sums / windows), least_covered);
}

}  // namespace

std::string next_week(const std::filesystem::path& readings) {
  Notes notes;
  std::vector<std::vector<cgm::WindowLaw>> subjects;
  std::vector<Sample> weeks;
  const cgm::Trial trial = cgm::read_trial({{readings}}, notes);
  for (const cgm::Subject& subject : trial.subjects) {
    for (const cgm::WindowLaw& law : subjects.emplace_back(cgm::WindowLaw::of(subject, 7, 72)))
      weeks.push_back(rows_of_law(law));
  }
  CsvWriter table("forecast", "weeks", "distance", "covered", "radius", "in_range_covered", "in_range_width",
                  "least_covered");
  add_forecaster(table, "cgm forecast", subjects, cgm::recent_barycentre);
  add_forecaster(table, "running mean", subjects, running_mean);
  add_forecaster(table, "last week", subjects, [](Laws earlier, Index) { return earlier.back().quantiles; });
  std::vector<Sample> shuffled;
  for (const Index w : Rng(1, "weeks").permutation(count(weeks))) shuffled.push_back(weeks[w]);
  // The components have seen the weeks that are forecast, which flatters the ODE.
  for (const Index components : {3, 6}) {
    const CohortModel model(shuffled, {.components = components});
    for (const double decay : {1e-6, 1e-2, 1.0, 100.0}) {
      for (const bool continues : {true, false}) {
        add_forecaster(
            table, fmt::format("ODE {}; {} components; decay {}", continues ? "continued" : "held", components, decay),
            subjects, std::bind_front(ode_forecast, std::cref(model), decay, continues));
      }
    }
  }
  return table.text();
}

}  // namespace driftmix::validate
