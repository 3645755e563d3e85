#pragma once

#include "driftmix/base.hpp"

namespace driftmix {

/// A shift and a scale, and then a monotone rational-quadratic spline that is the identity outside its bounds (Durkan,
/// Bekasov, Murray and Papamakarios, 2019). With all parameters zero it is the identity.
class RationalSpline {
 public:
  static constexpr Index bins = 8;
  static constexpr Index size = 3 * bins + 1;
  /// Log widths, log heights, the log slopes at the inner knots, the shift and the log scale.
  using Parameters = Eigen::Vector<double, size>;

  explicit RationalSpline(const Parameters& raw);

  struct Image {
    double value;
    double log_slope;
  };
  [[nodiscard]] Image operator()(double x) const;
  [[nodiscard]] double inverse(double y) const;
  /// The derivatives of `by_value * value + by_log_slope * log_slope`: it sets those by the parameters, and returns
  /// that by `x`.
  [[nodiscard]] double backward(double x, double by_value, double by_log_slope, Parameters& gradient) const;

 private:
  using Knots = Eigen::Vector<double, bins + 1>;
  /// The input, and the ends, heights and slopes of its bin.
  [[nodiscard]] Eigen::Vector<double, 7> local(double u, Index bin) const;

  Parameters bounded_;
  Knots xs_;
  Knots ys_;
  Knots slopes_;
  double precision_;
};

}  // namespace driftmix
