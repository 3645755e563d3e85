#include "analysis/uncertainty/centile_bands.hpp"
#include "core/base/error.hpp"

namespace driftmix {

CentileBands::CentileBands(const Model& model, const Method& method, const Series& rows, const FitRequest& request,
                           const BootstrapOptions& options)
    : model_(model) {
  const bool has_covariance = model.with_usual_covariates().doubt({model.scaling().start}).has_value();
  if (!options.prefers_covariance || !has_covariance) bootstrap_.emplace(model, method, rows, request, options);
}

Band CentileBands::at(const Context& context, const Vector& p, double level) const {
  const Context whole = model_.filled(context);
  if (bootstrap_) return bootstrap_->band([&](const Model& refit) { return refit.given(whole)->quantile(p); }, level);
  const DistributionPtr fitted = model_.given(whole);
  const Vector quantiles = fitted->quantile(p);
  const Matrix limits = model_.doubt(whole).value().limits(*fitted, p, level);
  return {quantiles, limits.col(0), limits.col(1)};
}

void check_level(double level) {
  if (!(level > 0 && level < 1)) throw InputError("{} must lie strictly between 0 and 1", option_name("level"));
}

}  // namespace driftmix
