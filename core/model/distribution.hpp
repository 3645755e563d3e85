#pragma once

#include <memory>
#include <stdexcept>

#include "core/base/types.hpp"
#include "core/math/random.hpp"

namespace driftmix {

/// What `logpdf` throws, with the reason, where a distribution only gives draws.
struct NoDensity : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class GaussianMixture;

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

  /// Itself as a Gaussian mixture, or null if it is none.
  [[nodiscard]] virtual const GaussianMixture* gaussian_mixture() const { return nullptr; }

  [[nodiscard]] Vector pdf(const MatrixView& x) const;
  /// Inverts the CDF. Throws InputError above one dimension, or for a probability outside (0, 1).
  [[nodiscard]] Vector quantile(const Vector& probabilities) const;

 protected:
  /// The least values whose CDFs reach the probabilities. By default it searches for them.
  [[nodiscard]] virtual Vector invert_cdf(const Vector& probabilities) const;
};

using DistributionPtr = std::shared_ptr<const Distribution>;

/// The share of `samples` at or below each row of `x`, in every coordinate.
[[nodiscard]] Vector empirical_cdf(const Matrix& samples, const MatrixView& x);

/// A rule for integrals over the line, whose panels are densest where the given points are and reach far past them.
struct Quadrature {
  static constexpr Index order = 4;  ///< Gauss-Legendre nodes per panel.
  Vector edges;
  Vector nodes;
  Vector weights;

  /// Panels end at about 150 order statistics of `samples`, and at every one of `breaks`.
  explicit Quadrature(Vector samples, const Vector& breaks = {});
  /// Panels from each of `starts` to the same entry of `ends`. It has no `edges`.
  [[nodiscard]] static Quadrature of_panels(const Vector& starts, const Vector& ends);

  /// The mass of `distribution` in each panel.
  [[nodiscard]] Vector masses(const Distribution& distribution) const;

 private:
  Quadrature() = default;
};

/// The CDF of a distribution of one value, by quadrature of its density. After the first, a call is cheap.
class IntegratedCdf {
 public:
  /// `distribution` must outlive it.
  explicit IntegratedCdf(const Distribution& distribution);
  [[nodiscard]] Vector operator()(const VectorView& x) const;
  /// The integral over the whole line.
  [[nodiscard]] double total() const { return below_[below_.size() - 1]; }

 private:
  const Distribution& distribution_;
  Vector edges_;
  Vector below_;
};

}  // namespace driftmix
