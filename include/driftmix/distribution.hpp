#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "driftmix/base.hpp"
#include "driftmix/random_stream.hpp"
#include "driftmix/series.hpp"

// Distributions at one time.
namespace driftmix {

struct Whitener;

/// A stream named by a seed, a purpose and a number, so that no draw depends on the order in which work runs.
class Rng : public RandomStream {
 public:
  explicit Rng(std::uint64_t seed, std::string_view purpose = "", Index number = 0);

  using RandomStream::pick;
  Index pick(const Vector& cumulative) { return pick(cumulative.data(), cumulative.size()); }
  Matrix normal_matrix(Index rows, Index cols);
  Indices permutation(Index size);
};

/// What `logpdf` throws, with the reason, where a distribution only gives draws.
struct NoDensity : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Distribution;
class GaussianMixture;
using DistributionPtr = std::shared_ptr<const Distribution>;

/// The log densities of the normal scores of some rows, and of a distribution's own draws. So no unit or skew counts.
struct RankedDensities {
  Vector of_rows;
  Vector of_draws;
};

/// A distribution at one time. Points are the rows of `x`. Only the density and the sampler are required.
class Distribution {
 public:
  virtual ~Distribution() = default;

  [[nodiscard]] virtual Index dim() const = 0;
  [[nodiscard]] virtual Vector logpdf(const MatrixView& x) const = 0;
  [[nodiscard]] virtual Matrix sample(Index n, Rng& rng) const = 0;
  /// P(X <= x in every coordinate). By default: quadrature of the density in one dimension (error about 1e-5 for a
  /// smooth density), and above that the share of 65,536 samples (standard error at most 0.002).
  [[nodiscard]] virtual Vector cdf(const MatrixView& x) const;

  /// The log probability of the coordinates of `box` that have a width, above their low ends and up to their high ones,
  /// times the density of the others. By default it is from a lattice of points, and within about 0.02.
  [[nodiscard]] virtual double log_mass(const Support& box) const;
  /// For `marginal`, or null if it has no way of its own.
  [[nodiscard]] virtual DistributionPtr narrowed(const Indices& /*kept*/) const { return nullptr; }
  /// For rows that lack no value. By default the scores count as jointly Gaussian, and a value beyond its `limits`
  /// of detection as on them.
  [[nodiscard]] virtual RankedDensities ranked_densities(const Series& rows, const Support& limits, Index draws,
                                                         Rng& rng) const;
  /// Itself as a Gaussian mixture, or null if it is none.
  [[nodiscard]] virtual const GaussianMixture* gaussian_mixture() const { return nullptr; }

  [[nodiscard]] Vector pdf(const MatrixView& x) const;
  /// Inverts the CDF. Throws InputError above one dimension, or for a probability outside (0, 1).
  [[nodiscard]] Vector quantile(const Vector& probabilities) const;

 protected:
  /// The least values whose CDFs reach the probabilities. By default it searches for them.
  [[nodiscard]] virtual Vector invert_cdf(const Vector& probabilities) const;
};

/// The distribution of only the values `kept`, in that order. Unless `whole` is `narrowed` in closed form, one value's
/// comes from 4,096 draws, and the density of several from importance sampling.
[[nodiscard]] DistributionPtr marginal(const DistributionPtr& whole, const Indices& kept);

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
  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override;

  [[nodiscard]] const std::vector<GaussianGroup>& groups() const { return groups_; }
  [[nodiscard]] Vector weights() const;
  [[nodiscard]] bool diagonal() const;
  /// The integral of the product of the two densities, exactly.
  [[nodiscard]] double inner_product(const GaussianMixture& other) const;

 private:
  std::vector<GaussianGroup> groups_;
  std::shared_ptr<const std::vector<Whitener>> whiteners_;
};

[[nodiscard]] std::shared_ptr<const GaussianMixture> make_mixture(std::vector<GaussianGroup> groups);
/// `distribution` as a Gaussian mixture, or null if it is none.
[[nodiscard]] inline const GaussianMixture* as_mixture(const Distribution& distribution) {
  return distribution.gaussian_mixture();
}

/// Gaussians without weights. The same type holds the derivatives by their means and covariances.
struct Components {
  Matrix means;  ///< One per column.
  std::vector<Matrix> covariances;
  bool diagonal = false;  ///< The covariances are diagonal, and only their diagonals get derivatives.

  /// From single Gaussians, without their weights.
  [[nodiscard]] static Components of(const std::vector<GaussianGroup>& groups);

  [[nodiscard]] Index size() const { return means.cols(); }
  [[nodiscard]] Index dim() const { return means.rows(); }
  [[nodiscard]] Components zeros() const;
  void set_zero();
  [[nodiscard]] std::vector<GaussianGroup> weighted(const Vector& weights) const;
  /// The order of the components by their first coordinate.
  [[nodiscard]] Indices order() const;
  [[nodiscard]] Components select(const Indices& which) const;
};

}  // namespace driftmix
