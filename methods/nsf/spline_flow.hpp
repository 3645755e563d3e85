#pragma once

#include "methods/flow/flow.hpp"
#include "methods/nsf/spline_network.hpp"

namespace driftmix {

/// The first layer of the other flows, which whitens, and then a `SplineNetwork`.
class SplineFlow final : public Process, public std::enable_shared_from_this<SplineFlow> {
 public:
  SplineFlow(SplineNetwork layout, Vector values, Whitening first_layer);
  [[nodiscard]] static ProcessPtr load(const Json& saved, Index dim);

  [[nodiscard]] DistributionPtr at(double t) const override;
  [[nodiscard]] Json save() const override;

  /// The whitened rows, as columns.
  [[nodiscard]] Matrix whiten(const Vector& t, const MatrixView& x) const;
  [[nodiscard]] Vector log_density(const Vector& t, const MatrixView& x) const;

  const SplineNetwork network;
  const Vector parameters;
  const Whitening whitening;
  const Matrix root;  ///< Of the whitening's covariance.
  const DrawnMargins margins{};
};

}  // namespace driftmix
