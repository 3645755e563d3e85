// A Gaussian whose mean and log deviation are penalised splines of time (Rigby and Stasinopoulos, 2005).
#include "core/additive/curves.hpp"
#include "core/io/json.hpp"
#include "driftmix/estimator.hpp"

namespace driftmix {
namespace {

class LocationScale final : public Process {
 public:
  LocationScale(Spline curves, std::optional<Spline> variances)
      : curves_(std::move(curves)), variances_(std::move(variances)) {}
  static ProcessPtr load(const Json& saved, Index /*dim*/) {
    const auto variances =
        saved.contains("variances") ? std::optional(load_spline(saved["variances"], 3)) : std::nullopt;
    return std::make_shared<LocationScale>(load_spline(saved, 2), variances);
  }

  [[nodiscard]] DistributionPtr at(double t) const override {
    const Vector value = curves_(t);
    return make_mixture(
        {gaussian(1, value.head(1), Matrix::Constant(1, 1, std::exp(2 * std::clamp(value[1], -30.0, 30.0))))});
  }
  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& context, Index /*value*/) const override {
    return variances_ ? std::optional(CentileDoubt::of((*variances_)(context.t), 0)) : std::nullopt;
  }
  [[nodiscard]] Json save() const override {
    Json saved = save_spline(curves_);
    if (variances_) saved["variances"] = save_spline(*variances_);
    return saved;
  }

 private:
  Spline curves_;
  std::optional<Spline> variances_;
};

Fit fit_gamlss(const Problem& problem, const Options& options) {
  constexpr double neutral_penalty = 4;
  const RegressionSettings settings{std::max(options.real("penalty") / neutral_penalty, 1e-3),
                                    options.integer("knots")};
  const LocationScaleFit fit = fit_location_scale(problem.all.rows, problem.variance_floor, Family::gaussian, settings);
  Spline curves{fit.location.basis, Matrix(2, fit.location.basis.size())};
  curves.coefficients << fit.location.coefficients, fit.log_scale.coefficients;
  return {std::make_shared<LocationScale>(curves, fit.variances), {options.all(), "the curves settled"}};
}

const Registration registration{
    {.name = "gamlss",
     .summary = "A Gaussian with penalised splines of time for its mean and log deviation (one dimension).",
     .options = {{.name = "penalty",
                  .help = "Larger is smoother; at 4, the marginal likelihood alone decides",
                  .fallback = "4"},
                 {"knots", "Most inner knots of each spline", OptionSpec::integer, "32", 0, 200}},
     .fit = fit_gamlss,
     .load = LocationScale::load,
     .max_dim = 1,
     .needs_snapshots = false}};

}  // namespace
}  // namespace driftmix
