#pragma once

#include <optional>
#include <string>

#include "core/base/error.hpp"
#include "core/data/columns.hpp"
#include "core/data/scaling.hpp"
#include "core/data/support.hpp"
#include "core/model/method.hpp"

namespace driftmix {

/// A fitted distribution over time, in the user's units. It is immutable, and cheap to copy.
class Model {
 public:
  Model(std::string method, Columns columns, Scaling scaling, Fit fit);

  /// The distribution at `t`. Throws InputError outside the fitted range, unless periodic or `extrapolating`.
  [[nodiscard]] DistributionPtr at(double t) const;
  /// One value per row of `x`, each at its own time.
  [[nodiscard]] Vector logpdf(const Vector& t, const Matrix& x) const;
  [[nodiscard]] Vector pdf(const Vector& t, const Matrix& x) const;
  [[nodiscard]] Vector cdf(const Vector& t, const Matrix& x) const;
  /// The mixture's components and their weights at `t`. Throws InputError unless `has_components`.
  [[nodiscard]] std::vector<GaussianGroup> components(double t) const;
  [[nodiscard]] Vector weights(double t) const;
  [[nodiscard]] bool has_components() const { return fit_.process->has_components(); }

  /// A copy that answers outside the fitted range too, with the distribution at the nearer end.
  [[nodiscard]] Model extrapolating() const;

  /// A copy whose process is one of those in wrappers/, and whose range of times may be one cycle.
  [[nodiscard]] Model wrapped(bool periodic) const;
  [[nodiscard]] bool is_wrapped() const { return wrapped_; }
  [[nodiscard]] bool is_periodic() const { return periodic_; }

  [[nodiscard]] Index dim() const { return scaling_.centre.size(); }
  [[nodiscard]] const std::string& method() const { return method_; }
  [[nodiscard]] const Columns& columns() const { return columns_; }
  [[nodiscard]] const Scaling& scaling() const { return scaling_; }
  [[nodiscard]] const FitReport& report() const { return fit_.report; }
  [[nodiscard]] const Process& process() const { return *fit_.process; }

 private:
  using Evaluator = Vector (Distribution::*)(const MatrixView&) const;
  [[nodiscard]] double standard_time(double t) const;
  [[nodiscard]] Vector evaluate(const Vector& t, const Matrix& x, Evaluator what) const;

  std::string method_;
  Columns columns_;
  Scaling scaling_;
  Fit fit_;
  bool extrapolate_ = false;
  bool wrapped_ = false;
  bool periodic_ = false;
};

struct FitRequest {
  Settings settings{};
  std::uint64_t seed = 1;
  std::optional<double> window{};  ///< The width of snapshots, in the units of time.
  Columns columns{};               ///< Names for messages and outputs; "t" and "x1", "x2", ... by default.
  GivenSupport support{};          ///< Rows exactly on a bound form a point mass.
  std::optional<double> period{};  ///< After which time wraps around. For times of day it is a day.
};

/// Fits `method` to `data`. Throws InputError for bad options and for data that has no density.
[[nodiscard]] Model fit(const Method& method, const Series& data, const FitRequest& request = {},
                        Notes* notes = nullptr);

}  // namespace driftmix
