#pragma once

#include "analysis/uncertainty/bootstrap.hpp"

namespace driftmix {

/// A fit with pointwise bands for its quantiles: from its covariance if it has one and `options` prefers that, and
/// otherwise from refits.
class CentileBands {
 public:
  /// `model` is the fit of `method` to `rows`.
  CentileBands(const Model& model, const Method& method, const Series& rows, const FitRequest& request,
               const BootstrapOptions& options);

  [[nodiscard]] Band at(const Context& context, const Vector& p, double level, Index value = 0) const;

 private:
  Model model_;
  std::optional<Bootstrap> bootstrap_;
};

/// Throws InputError unless it is strictly between 0 and 1.
void check_level(double level);

}  // namespace driftmix
