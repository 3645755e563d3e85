// A Gaussian whose mean and log deviation are penalised splines of time, fitted by the RS algorithm with each
// smoothing parameter chosen by GAIC (Rigby and Stasinopoulos, 2005).
#include "core/math/spline.hpp"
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

/// Squared second differences of the coefficients, adjusted for uneven knots so that straight lines are free.
Matrix roughness(const SplineBasis& basis) {
  const Vector centres = basis.centres();
  Matrix differences = Matrix::Zero(std::max<Index>(basis.size() - 2, 1), basis.size());
  for (Index i = 0; i + 2 < basis.size(); ++i) {
    const double share = (centres[i + 1] - centres[i]) / (centres[i + 2] - centres[i]);
    differences.row(i).segment(i, 3) << 1 - share, -1, share;
  }
  return differences.transpose() * differences;
}

/// Penalised least squares, with the smoothing parameter that minimises deviance plus `charge` per degree of freedom.
/// One eigendecomposition diagonalises the problem for every value of the parameter (Demmler and Reinsch).
Matrix smooth(const SplineDesign& design, const Matrix& penalty, const Vector& y, const Vector& weights,
              double charge) {
  const Matrix gram = design.gram(weights / weights.sum());
  const Matrix root = Whitener(gram + 1e-3 * penalty + 1e-12 * Matrix::Identity(gram.rows(), gram.rows())).root;
  const Spectrum modes = spectrum(root * gram * root.transpose());
  const Matrix directions = root.transpose() * modes.vectors;
  const double level = y.dot(weights) / weights.sum();
  const Matrix centred = ((y.array() - level) * weights.array() / weights.sum()).transpose();
  const Eigen::ArrayXd signal = directions.transpose() * design.project(centred).transpose();
  const Eigen::ArrayXd seen = modes.values.array().max(0).min(1);
  Vector best;
  double least = std::numeric_limits<double>::infinity();
  for (int step = -40; step <= 40; ++step) {
    const Eigen::ArrayXd gain = 1 / (seen + std::exp(step / 2.0) * (1 - seen) + 1e-12);
    const double score =
        weights.sum() * (signal.square() * gain * (seen * gain - 2)).sum() + charge * (seen * gain).sum();
    if (score >= least) continue;
    least = score;
    best = gain * signal;
  }
  return ((directions * best).array() + level).transpose();
}

ProcessPtr fit_curves(const Snapshots& data, const Options& options, double variance_floor) {
  const Index m = data.size();
  const Index knots = std::clamp<Index>(m - 4, 0, options.integer("knots"));
  const SplineDesign design({static_cast<int>(std::min<Index>(m - 1, 3)), quantile_knots(data.times, knots)},
                            data.times);
  const Matrix penalty = roughness(design.basis());
  Eigen::ArrayXd mass(m);
  Eigen::ArrayXd mean(m);
  Eigen::ArrayXd variance(m);
  for (Index i = 0; i < m; ++i) {
    mass[i] = data.w(i).sum();
    mean[i] = weighted_mean(data.x(i), data.w(i))[0];
    variance[i] = weighted_covariance(data.x(i), data.w(i))(0, 0);
  }
  Matrix coefficients = Matrix::Zero(2, design.basis().size());
  Eigen::ArrayXd log_deviation = Eigen::ArrayXd::Zero(m);
  for (int cycle = 0; cycle < 50; ++cycle) {
    const Matrix before = coefficients;
    const Eigen::ArrayXd precision = (-2 * log_deviation).exp();
    coefficients.row(0) = smooth(design, penalty, mean, mass * precision, options.real("penalty"));
    const Eigen::ArrayXd fitted = design.evaluate(coefficients.topRows(1)).transpose();
    const Eigen::ArrayXd squares = (variance + (mean - fitted).square()).max(variance_floor);
    const Eigen::ArrayXd working = log_deviation + ((squares * precision - 1) / 2).min(cycle < 5 ? 5 : 50);
    coefficients.row(1) = smooth(design, penalty, working, 2 * mass, options.real("penalty"));
    log_deviation = design.evaluate(coefficients.bottomRows(1)).transpose().cwiseMax(-30).cwiseMin(30);
    if ((coefficients - before).cwiseAbs().maxCoeff() < 1e-3) break;
  }
  return std::make_shared<LocationScale>(Spline{design.basis(), coefficients});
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
                  .help = "GAIC's charge per degree of freedom: 2 is AIC, and log(rows) is BIC",
                  .fallback = "4",
                  .search = {"2", "4", "8"}},
                 {"knots", "Most inner knots of each spline", OptionSpec::integer, "12", 0, 200}},
     .fit = fit_gamlss,
     .load = LocationScale::load,
     .max_dim = 1,
     .needs_snapshots = false}};

}  // namespace
}  // namespace driftmix
