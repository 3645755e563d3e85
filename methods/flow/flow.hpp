#pragma once

#include "core/distributions/marginal.hpp"
#include "methods/flow/network.hpp"

namespace driftmix {

/// A fixed first layer, which removes the linear trend in time and whitens what is left.
struct Whitening {
  Matrix trend;  ///< The mean at times zero and one, as rows.
  Matrix covariance;

  [[nodiscard]] static Whitening of(const Series& rows, const Vector& variance_floor);
  [[nodiscard]] Matrix centres(const Vector& t) const;
  [[nodiscard]] FloatMatrix apply(const Vector& t, const MatrixView& x) const;
};

/// The log density of whitened points under a flow, in batches.
[[nodiscard]] Vector flow_log_density(const FlowShape& shape, const Floats& parameters, const Vector& t,
                                      const FloatMatrix& z);

class Flow final : public Process, public std::enable_shared_from_this<Flow> {
 public:
  Flow(FlowShape layout, Floats values, Whitening first_layer)
      : shape(layout), parameters(std::move(values)), whitening(std::move(first_layer)) {}
  [[nodiscard]] static ProcessPtr load(const Json& saved, Index dim);

  /// In one dimension the flow is a Gaussian mixture, and is returned as one.
  [[nodiscard]] DistributionPtr at(double t) const override;
  [[nodiscard]] Json save() const override;

  const FlowShape shape;
  const Floats parameters;
  const Whitening whitening;
  const DrawnMargins margins{};
};

}  // namespace driftmix
