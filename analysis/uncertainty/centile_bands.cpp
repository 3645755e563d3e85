#include "analysis/uncertainty/centile_bands.hpp"

#include "core/base/error.hpp"
#include "core/base/indices.hpp"

namespace driftmix {

CentileBands::CentileBands(const Model& model, const Method& method, const Series& rows, const FitRequest& request,
                           const BootstrapOptions& options)
    : model_(model) {
  const Model usual = model.with_usual_covariates();
  const bool has_covariance = std::ranges::all_of(
      all_indices(model.dim()), [&](Index j) { return usual.doubt({model.scaling().start}, j).has_value(); });
  if (!options.prefers_covariance || !has_covariance) bootstrap_.emplace(model, method, rows, request, options);
}

Band CentileBands::at(const Context& context, const Vector& p, double level, Index value) const {
  const Context whole = model_.filled(context);
  const auto margin_of = [&](const Model& fit) { return marginal(fit.given(whole), {value}); };
  if (bootstrap_) return bootstrap_->band([&](const Model& refit) { return margin_of(refit)->quantile(p); }, level);
  const DistributionPtr fitted = margin_of(model_);
  const Vector quantiles = fitted->quantile(p);
  const Matrix limits = model_.doubt(whole, value).value().limits(*fitted, p, level);
  return {quantiles, limits.col(0), limits.col(1)};
}

void check_level(double level) {
  if (!(level > 0 && level < 1)) throw InputError("{} must lie strictly between 0 and 1", option_name("level"));
}

}  // namespace driftmix
