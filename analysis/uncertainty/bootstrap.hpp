#pragma once

#include "driftmix/assess.hpp"

namespace driftmix {

/// An estimate with pointwise limits.
struct Band {
  Vector estimate;
  Vector lower;
  Vector upper;
};

/// Percentile limits from replicates, which are the columns of `replicates`.
[[nodiscard]] Band percentile_band(Vector estimate, const Matrix& replicates, double level);

/// A fit and its refits under the Bayesian bootstrap (Rubin, 1981), which gives each block of rows a random exponential
/// weight. Unlike resampling, it never empties a time, and puts no copy of a training row among the held-out ones.
/// Refits keep the settings that the search chose. The bands show variance, and not a method's bias.
/// A serially dependent series that is given no blocks has its rows weighted singly, as a block that is as long as its
/// memory would hold all that a method sees of one time. Its bands are widened by the root of that memory instead.
class Bootstrap {
 public:
  Bootstrap(const Method& method, const Series& data, const FitRequest& request, const BootstrapOptions& options,
            Notes* notes = nullptr);
  /// The same where `model` is the fit already.
  Bootstrap(Model model, const Method& method, const Series& data, const FitRequest& request,
            const BootstrapOptions& options);

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] Band band(const std::function<Vector(const Model&)>& statistic, double level) const;
  /// Each refit's components are counted towards the nearest component of the fit.
  [[nodiscard]] Band weights(double t, double level) const;

 private:
  Model model_;
  std::vector<std::optional<Model>> refits_;
  double widening_ = 1;
};

}  // namespace driftmix
