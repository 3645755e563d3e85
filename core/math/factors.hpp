#pragma once

#include "driftmix/base.hpp"

namespace driftmix {

/// Factor models of one covariance matrix: loadings of a low rank times their transpose, plus a diagonal.
class FactorModels {
 public:
  /// For a positive definite matrix.
  explicit FactorModels(Matrix covariance);

  /// The covariance under the likeliest model of this rank, to a few digits.
  [[nodiscard]] Matrix of_rank(Index rank) const;
  [[nodiscard]] const Matrix& whole() const { return covariance_; }

 private:
  Matrix covariance_;
  Matrix starts_;  ///< Loadings, the strongest first.
};

/// With ones on its diagonal.
[[nodiscard]] Matrix as_correlation(const Matrix& covariance);

}  // namespace driftmix
