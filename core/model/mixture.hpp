#pragma once

#include <vector>

#include "core/math/linalg.hpp"
#include "core/model/distribution.hpp"

namespace driftmix {

/// Gaussians that share a covariance: one in an ordinary mixture, or a whole sample in a kernel estimate.
struct GaussianGroup {
  Vector weights;
  Matrix means;  ///< One per row.
  Matrix covariance;
};

[[nodiscard]] GaussianGroup gaussian(double weight, const VectorView& mean, Matrix covariance);

class GaussianMixture final : public Distribution {
 public:
  /// The weights of all groups sum to one. Throws std::domain_error unless the covariances are positive definite.
  explicit GaussianMixture(std::vector<GaussianGroup> groups);

  [[nodiscard]] Index dim() const override { return groups_.front().means.cols(); }
  [[nodiscard]] Vector logpdf(const MatrixView& x) const override;
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override;
  /// In closed form for diagonal covariances, and otherwise by `normal_orthant`.
  [[nodiscard]] Vector cdf(const MatrixView& x) const override;
  [[nodiscard]] const GaussianMixture* gaussian_mixture() const override { return this; }

  [[nodiscard]] const std::vector<GaussianGroup>& groups() const { return groups_; }
  [[nodiscard]] Vector weights() const;
  [[nodiscard]] bool diagonal() const;
  /// The integral of the product of the two densities, exactly.
  [[nodiscard]] double inner_product(const GaussianMixture& other) const;

 private:
  std::vector<GaussianGroup> groups_;
  std::vector<Whitener> whiteners_;
};

[[nodiscard]] std::shared_ptr<const GaussianMixture> make_mixture(std::vector<GaussianGroup> groups);
/// `distribution` as a Gaussian mixture, or null if it is none.
[[nodiscard]] inline const GaussianMixture* as_mixture(const Distribution& distribution) {
  return distribution.gaussian_mixture();
}

}  // namespace driftmix
