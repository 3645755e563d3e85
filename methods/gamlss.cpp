// A Gaussian whose mean and log deviation are penalised splines of time, fitted by the RS algorithm with each
// smoothing parameter chosen by GAIC (Rigby and Stasinopoulos, 2005).
#include "core/math/penalised_spline.hpp"
#include "core/math/statistics.hpp"
#include "core/model/tuning.hpp"

namespace driftmix {
namespace {

constexpr Index max_times = 2000;  // Beyond this, neighbouring times are pooled.

class LocationScale final : public Process {
 public:
  explicit LocationScale(Spline curves) : curves_(std::move(curves)) {}
  static ProcessPtr load(const Json& saved, Index /*dim*/) {
    return std::make_shared<LocationScale>(load_spline(saved, 2));
  }

  [[nodiscard]] DistributionPtr at(double t) const override {
    const Vector value = curves_(t);
    return make_mixture(
        {gaussian(1, value.head(1), Matrix::Constant(1, 1, std::exp(2 * std::clamp(value[1], -30.0, 30.0))))});
  }
  [[nodiscard]] Json save() const override { return save_spline(curves_); }

 private:
  Spline curves_;
};

ProcessPtr fit_curves(const Snapshots& data, const Options& options, double variance_floor) {
  const Index m = data.size();
  const Index knots = std::clamp<Index>(m - 4, 0, options.integer("knots"));
  const PenalisedSpline spline({static_cast<int>(std::min<Index>(m - 1, 3)), quantile_knots(data.times, knots)},
                               data.times);
  const Eigen::ArrayXd mass = data.masses();
  Eigen::ArrayXd mean(m);
  Eigen::ArrayXd variance(m);
  for (Index i = 0; i < m; ++i) {
    mean[i] = weighted_mean(data.x(i), data.w(i))[0];
    variance[i] = weighted_covariance(data.x(i), data.w(i))(0, 0);
  }
  Matrix coefficients = Matrix::Zero(2, spline.basis().size());
  Eigen::ArrayXd log_deviation = Eigen::ArrayXd::Zero(m);
  for (int cycle = 0; cycle < 50; ++cycle) {
    const Matrix before = coefficients;
    const Eigen::ArrayXd precision = (-2 * log_deviation).exp();
    coefficients.row(0) = spline.fit(mean, mass * precision, options.real("penalty"));
    const Eigen::ArrayXd fitted = spline.values(coefficients.topRows(1));
    const Eigen::ArrayXd squares = (variance + (mean - fitted).square()).max(variance_floor);
    const Eigen::ArrayXd working = log_deviation + ((squares * precision - 1) / 2).min(cycle < 5 ? 5 : 50);
    coefficients.row(1) = spline.fit(working, 2 * mass, options.real("penalty"));
    log_deviation = spline.values(coefficients.bottomRows(1)).cwiseMax(-30).cwiseMin(30);
    if ((coefficients - before).cwiseAbs().maxCoeff() < 1e-3) break;
  }
  return std::make_shared<LocationScale>(Spline{spline.basis(), coefficients});
}

Fit fit_gamlss(const Problem& problem, const Options& options) {
  const auto own_times = [](const Snapshots& data) {
    return data.rows.size() > 0 ? group_by_count(data.rows, max_times) : data;
  };
  const Problem fine{own_times(problem.all), own_times(problem.train), own_times(problem.held_out),
                     problem.variance_floor};
  Fit fit = tune_and_refit(fine, options, [&](const Snapshots& data, const Options& candidate) {
    return fit_curves(data, candidate, problem.variance_floor[0]);
  });
  fit.report.stop = "cycles settled, or reached 50";
  return fit;
}

const Registration registration{
    {.name = "gamlss",
     .summary = "A Gaussian with penalised splines of time for its mean and log deviation (one dimension).",
     .options = {{.name = "penalty",
                  .help = "GAIC's penalty per degree of freedom: 2 is AIC, and log(rows) is BIC",
                  .fallback = "4",
                  .search = {"2", "4", "8"}},
                 {"knots", "Most inner knots of each spline", OptionSpec::integer, "12", 0, 200}},
     .fit = fit_gamlss,
     .load = LocationScale::load,
     .max_dim = 1,
     .needs_snapshots = false}};

}  // namespace
}  // namespace driftmix
