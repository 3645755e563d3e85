#pragma once

#include "core/math/spline.hpp"
#include "driftmix/process.hpp"

namespace driftmix {

/// One Gaussian over time. Its covariance is exp(log_scale) times the shape, and the weights are a softmax.
struct Track {
  Spline mean;
  Spline log_weight;
  Spline log_scale;
  Spline shape;  ///< A flattened matrix.
};

class MovingMixture final : public Process {
 public:
  explicit MovingMixture(std::vector<Track> components) : tracks(std::move(components)) {}
  [[nodiscard]] static ProcessPtr load(const Json& saved, Index dim);

  [[nodiscard]] std::vector<GaussianGroup> components(double t) const override;
  [[nodiscard]] DistributionPtr at(double t) const override { return make_mixture(components(t)); }
  [[nodiscard]] Json save() const override;
  [[nodiscard]] bool has_components() const override { return true; }

  std::vector<Track> tracks;
};

}  // namespace driftmix
