// Smooth curves for each coordinate's location and scale, and a distribution for the standardised residuals.
#include "methods/smooth.hpp"

#include "methods/moving.hpp"
#include "methods/smooth/process.hpp"

namespace driftmix {
namespace {

Fit fit_smooth(const Problem& problem, const Options& options) {
  using enum Family;
  const double caution = options.real("caution");
  const std::string& shape = options.text("shape");
  const LocationScaleFit curves = fit_location_scale(problem.all.rows, problem.variance_floor,
                                                     shape == "symmetric" ? symmetric : skewed, {caution});
  const ProcessPtr mixture = shape == "mixture" ? fit_residual_mixture(problem, curves, caution) : nullptr;
  return {smooth_process(curves, Trend::of(curves), mixture), {options.all(), "the curves settled"}};
}

const Registration registration{
    {.name = "smooth",
     .summary =
         "Penalised splines for each value's location, scale and skew, and a mixture for the shape that is left.",
     .options = {{.name = "shape",
                  .help = "Of the residuals: any that `moving` finds, or Student's with or without a skew",
                  .kind = OptionSpec::choice,
                  .fallback = "mixture",
                  .choices = {"mixture", "skewed", "symmetric"}},
                 {"caution", "Multiplies the evidence that a bend needs; larger is smoother", OptionSpec::real, "1",
                  0.01, 1e4}},
     .fit = fit_smooth,
     .load = load_smooth_process,
     .needs_snapshots = false}};

}  // namespace

ProcessPtr fit_residual_mixture(const Problem& problem, const LocationScaleFit& curves, double caution) {
  Problem residuals{.all = problem.all, .seed = problem.seed};
  residuals.all.rows.x = curves.standardise(problem.all.rows);
  // The data's resolution, where the scale is usual.
  const Vector usual_scale = curves.log_scale.coefficients.rowwise().mean().array().exp();
  residuals.variance_floor = problem.variance_floor.cwiseQuotient(usual_scale.cwiseAbs2()).cwiseMin(1);
  const Method& moving = moving_method();  // With location and scale gone, a few components are enough.
  const Settings settings{
      {"caution", fmt::format("{}", caution)}, {"max_components", "6"}, {"search", "quick"}, {"jumps", "none"}};
  return moving.fit(residuals, Options(moving.options, settings)).process;
}

const Method& smooth_method() { return find_method("smooth"); }

}  // namespace driftmix
