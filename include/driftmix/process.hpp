#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "driftmix/distribution.hpp"
#include "driftmix/json.hpp"
#include "driftmix/series.hpp"

// Distributions over time.
namespace driftmix {

/// How far the centiles of one value may be off at some time, from a fit's covariance. The variances are in normal
/// scores, which no transform of the value changes.
struct CentileDoubt {
  double location;
  double scale;
  double skew;
  double free_share;  ///< The part of the distribution whose shape is fitted freely.

  [[nodiscard]] static CentileDoubt of(const Vector& variances, double free_share) {
    const Vector sound = variances.cwiseMax(0).cwiseMin(1e6);
    return {sound[0], sound[1], sound[2], free_share};
  }

  /// The standard error of the normal score of the quantile at `p`.
  [[nodiscard]] double error(double p) const;
  /// A row for each of `p`, with the lower and the upper limit of its quantile.
  [[nodiscard]] Matrix limits(const Distribution& fitted, const Vector& p, double level) const;
};

/// What an estimator fits: a distribution at each time of [0, 1], in standard units. It is immutable.
class Process {
 public:
  virtual ~Process() = default;
  [[nodiscard]] virtual DistributionPtr at(double t) const = 0;
  /// In a whole context, of which a method's own fit reads only the time.
  [[nodiscard]] virtual DistributionPtr given(const Context& context) const { return at(context.t); }
  [[nodiscard]] virtual Json save() const = 0;
  /// Whether `at` gives a mixture whose components keep their identity, so that their weights form curves.
  [[nodiscard]] virtual bool has_components() const { return false; }
  /// Those components, if it has them.
  [[nodiscard]] virtual std::vector<GaussianGroup> components(double t) const { return as_mixture(*at(t))->groups(); }
  /// For a fit that has a covariance: that of the value at this place.
  [[nodiscard]] virtual std::optional<CentileDoubt> doubt(const Context& /*context*/, Index /*value*/) const {
    return std::nullopt;
  }
  /// The process of only the values `kept`, if that saves the work on the others. Otherwise it is null.
  [[nodiscard]] virtual std::shared_ptr<const Process> narrowed(const Indices& /*kept*/) const { return nullptr; }
  /// For a fit with covariates: the standard error of each value's location, in units of its scale.
  [[nodiscard]] virtual std::optional<Vector> location_errors(const Context& /*context*/) const { return std::nullopt; }
  /// Whether it goes on changing as a context looks `ahead`.
  [[nodiscard]] virtual bool forecasts() const { return false; }
  /// For a fit that has learnt how points move: a row for each of `x`, which may have none.
  [[nodiscard]] virtual std::optional<Matrix> velocity(const Context& /*context*/, const MatrixView& /*x*/) const {
    return std::nullopt;
  }
};

using ProcessPtr = std::shared_ptr<const Process>;

/// A process that reads the whole context, or hands it on to others, as every wrapper does.
class Conditional : public Process {
 public:
  [[nodiscard]] DistributionPtr given(const Context& context) const override = 0;
  [[nodiscard]] DistributionPtr at(double t) const final { return given({t}); }
};

/// The weighted mean log density of the rows, each taken at its snapshot's time. Zero if there are none.
[[nodiscard]] double mean_log_density(const Process& process, const Snapshots& data);

/// A Gaussian mixture at each of some ascending times. In between, the densities are interpolated linearly.
class InterpolatedMixtures final : public Process {
 public:
  InterpolatedMixtures(Vector times, std::vector<std::vector<GaussianGroup>> mixtures);
  [[nodiscard]] static ProcessPtr load(const Json& saved, Index dim);

  [[nodiscard]] DistributionPtr at(double t) const override;
  [[nodiscard]] Json save() const override;

 private:
  Vector times_;
  std::vector<std::vector<GaussianGroup>> mixtures_;
  DistributionPtr constant_;  ///< Where there is only one time.
};

}  // namespace driftmix
