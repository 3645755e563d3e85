// How often the 90% intervals of forecasts hold a later row, and how far their medians are off.
#include "core/base/parallel.hpp"
#include "core/io/csv_writer.hpp"
#include "core/math/statistics.hpp"
#include "driftmix/model.hpp"
#include "harness/benchmarks/validate/validate.hpp"

namespace driftmix::validate {
namespace {

const Vector later_times = to_vector({1.1, 1.3, 1.6});

/// Gaussian rows about a curve, which is seen from 0 to 1.
struct ForecastDesign {
  const char* name;
  double (*curve)(double t, double kind);
  Index times = 20;
  Index rows_each = 10;
  double widening = 0;  ///< What the deviation gains in a unit of time.
  double walk = 0;      ///< The deviation of a random walk in that time.
  bool has_kinds = false;

  /// A row for each later time, with the chance that a row is covered and the median's error in deviations.
  [[nodiscard]] Matrix scores(Index replicate) const {
    Rng rng(replicate, name);
    Series rows(Vector(times * rows_each), Matrix(times * rows_each, 1));
    if (has_kinds) rows.covariates.resize(rows.size(), 1);
    double walked = 0;
    for (Index row = 0; row < rows.size(); ++row) {
      const Index time = row / rows_each;
      const double t = rows.t[row] = static_cast<double>(time) / static_cast<double>(times - 1);
      const double kind = has_kinds ? (rows.covariates(row, 0) = static_cast<double>(row % 2)) : 1;
      if (row % rows_each == 0) walked += walk * rng.normal() / std::sqrt(static_cast<double>(times - 1));
      rows.x(row, 0) = curve(t, kind) + walked + (1 + widening * t) * rng.normal();
    }
    const Model model = fit(find_method("auto"), rows).forecasting();
    Matrix found(later_times.size(), 2);
    for (Index i = 0; i < later_times.size(); ++i) {
      const double t = later_times[i];
      const Vector limits =
          model.given({.t = t, .covariates = Vector::Ones(has_kinds ? 1 : 0)})->quantile(to_vector({0.05, 0.5, 0.95}));
      const double deviation = std::hypot(1 + widening * t, walk * std::sqrt(t - 1));
      const Vector z = (limits.array() - curve(t, 1) - walked) / deviation;
      found.row(i) << normal_cdf(z[2]) - normal_cdf(z[0]), std::abs(z[1]);
    }
    return found;
  }
};

std::vector<ForecastDesign> forecast_designs() {
  const auto line = [](double t, double /*kind*/) { return 50 + 5 * t; };
  return {{"a level", [](double, double) { return 50.0; }},
          {"a line", line},
          {"a faint line", [](double t, double) { return 50 + t; }},
          {"a line at five times", line, 5, 40},
          {"a line, as one series", line, 200, 1},
          {"a line that widens", line, 20, 20, 1},
          {"a curve that levels off", [](double t, double) { return 50 - 10 * std::exp(-3 * t); }},
          {"a curve that steepens", [](double t, double) { return 50 + 5 * t * t; }},
          {"a fall after an early peak", [](double t, double) { return 50 - 8 * t - 10 * std::exp(-20 * t); }},
          {"a wave", [](double t, double) { return 50 + 2 * std::sin(12 * t); }},
          {"a random walk", [](double, double) { return 50.0; }, 30, 10, 0, 3},
          {"a line for each kind", [](double t, double kind) { return 50 + (2 + 8 * kind) * t; }, 20, 20, 0, 0, true}};
}

}  // namespace

std::string forecasts(Index replicates) {
  CsvWriter table("design", "time", "replicates", "coverage", "coverage_se", "error_of_median");
  for (const ForecastDesign& design : forecast_designs()) {
    std::vector<Matrix> scores(replicates);
    parallel_for(replicates, [&](Index r) { scores[r] = design.scores(r); });
    for (Index i = 0; i < later_times.size(); ++i) {
      const auto mean_of = [&](Index column) {
        const Vector own = Vector::NullaryExpr(replicates, [&](Index r) { return scores[r](i, column); });
        return estimate_mean({own.data(), static_cast<std::size_t>(replicates)});
      };
      table.row(design.name, later_times[i], replicates, mean_of(0).mean, mean_of(0).error, mean_of(1).mean);
    }
  }
  return table.text();
}

}  // namespace driftmix::validate
