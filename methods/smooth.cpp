// Smooth curves for each coordinate's location and scale, and a distribution for the standardised residuals.
#include "methods/smooth.hpp"

#include "core/data/dependence.hpp"
#include "core/model/wrappers/placed.hpp"
#include "methods/moving.hpp"
#include "methods/smooth/location_scale.hpp"

namespace driftmix {
namespace {

class Smooth final : public Process {
 public:
  /// `residual` is what the method `shaped_by` has fitted.
  Smooth(Spline location, Spline log_scale, std::string shaped_by, ProcessPtr residual)
      : location_(std::move(location)),
        log_scale_(std::move(log_scale)),
        shaped_by_(std::move(shaped_by)),
        residual_(std::move(residual)) {}

  static ProcessPtr load(const Json& saved, Index dim) {
    const std::string shape = saved.at("shape");
    const auto load_residual = shape == "mixture" ? moving_method().load : InterpolatedMixtures::load;
    return std::make_shared<Smooth>(load_spline(saved.at("location"), dim), load_spline(saved.at("log_scale"), dim),
                                    shape, load_residual(saved.at("residual"), dim));
  }

  [[nodiscard]] DistributionPtr at(double t) const override {
    const Vector scale = log_scale_(t).cwiseMax(-30).cwiseMin(30).array().exp();
    return restore(residual_->at(t), {.centre = location_(t), .spread = scale});
  }

  [[nodiscard]] Json save() const override {
    return {{"location", save_spline(location_)},
            {"log_scale", save_spline(log_scale_)},
            {"shape", shaped_by_},
            {"residual", residual_->save()}};
  }

 private:
  Spline location_;
  Spline log_scale_;
  std::string shaped_by_;
  ProcessPtr residual_;
};

ProcessPtr fit_residual_mixture(const Problem& problem, const LocationScaleFit& curves, double caution) {
  Problem residuals{.all = problem.all, .seed = problem.seed};
  residuals.all.rows.x = curves.standardise(problem.all.rows);
  // The data's resolution, where the scale is usual.
  const Vector usual_scale = curves.log_scale.coefficients.rowwise().mean().array().exp();
  residuals.variance_floor = problem.variance_floor.cwiseQuotient(usual_scale.cwiseAbs2()).cwiseMin(1);
  const Method& moving = moving_method();  // With location and scale gone, a few components are enough.
  return moving
      .fit(residuals, Options(moving.options, {{"caution", fmt::format("{}", caution)}, {"max_components", "6"}}))
      .process;
}

Fit fit_smooth(const Problem& problem, const Options& options) {
  constexpr double usual_penalty = 3;  // A little over AIC's, which now and then follows noise.
  const Series& rows = problem.all.rows;
  const double caution = options.real("caution");
  const double penalty = usual_penalty * caution * design_effect(rows);
  const LocationScaleFit curves = fit_location_scale(rows, penalty, problem.variance_floor);
  const std::string& shape = options.text("shape");
  const ProcessPtr residual = shape == "mixture"
                                  ? fit_residual_mixture(problem, curves, caution)
                                  : std::make_shared<InterpolatedMixtures>(
                                        Vector::Zero(1), std::vector<std::vector<GaussianGroup>>{curves.residual});
  return {std::make_shared<Smooth>(curves.location, curves.log_scale, shape, residual), {options.all(), "EM settled"}};
}

const Registration registration{
    {.name = "smooth",
     .summary = "Penalised splines for each value's location and scale, and a mixture for the shape that is left.",
     .options = {{.name = "shape",
                  .help = "Of the residuals: any that `moving` finds, or symmetric with heavy tails",
                  .kind = OptionSpec::choice,
                  .fallback = "mixture",
                  .choices = {"mixture", "symmetric"}},
                 {"caution", "Multiplies the penalty for each parameter; larger is smoother", OptionSpec::real, "1",
                  0.01, 1e4}},
     .fit = fit_smooth,
     .load = Smooth::load,
     .needs_snapshots = false}};

}  // namespace

const Method& smooth_method() { return find_method("smooth"); }

}  // namespace driftmix
