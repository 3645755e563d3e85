#pragma once

#include "driftmix/process.hpp"
#include "methods/mmd/discrepancy.hpp"

namespace driftmix {

inline constexpr Index max_components = 1000;

[[nodiscard]] Json save_components(const Components& components);
[[nodiscard]] Components load_components(const Json& saved, Index dim);

/// Fixed components, with weights at some times that are interpolated linearly in between.
class SharedComponents final : public Process {
 public:
  SharedComponents(Components fixed, Vector knots, Matrix knot_weights)
      : shared(std::move(fixed)), times(std::move(knots)), weights(std::move(knot_weights)) {}
  [[nodiscard]] static ProcessPtr load(const Json& saved, Index dim);

  [[nodiscard]] DistributionPtr at(double t) const override;
  /// `mean_log_density`, which here needs to factor each covariance only once.
  [[nodiscard]] double score(const Snapshots& data) const;
  [[nodiscard]] Json save() const override;
  [[nodiscard]] bool has_components() const override { return true; }

  const Components shared;
  const Vector times;
  const Matrix weights;  ///< One column per time.
};

}  // namespace driftmix
