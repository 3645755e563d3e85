#pragma once

#include <vector>

#include "core/math/spline.hpp"
#include "methods/moving/curve_formulas.hpp"

// Fitting one function of time, and choosing its basis by penalised likelihood.
namespace driftmix {

/// A function of time in one of the bases of a `CurveMenu`.
struct Curve {
  Index basis = 0;
  Matrix coefficients;
  Matrix values;  ///< One column per time of the menu.
};

/// Evidence on a log rate or log variance at each time. Under `poisson`, `observed` is a count whose mean is `exposure`
/// times the rate. Otherwise it is half a sum of squares, and `exposure` is half its degrees of freedom.
struct LogLinearData {
  bool poisson;
  Eigen::ArrayXd observed;
  Eigen::ArrayXd exposure;

  [[nodiscard]] moving::Evidence at(Index i) const { return {poisson, observed[i], exposure[i]}; }
};

/// The bases that a curve may take, from the simplest on: polynomials, lines with a bend or a jump, and splines.
class CurveMenu {
 public:
  /// `penalty` is that of a lone parameter, in log likelihood. `rows` is their number at each time.
  CurveMenu(const Vector& times, const Vector& rows, double penalty, bool may_jump);

  /// The penalty of a block of parameters that enter together. Chance gains of likelihood are relatively steadier in a
  /// large block, so its penalty per parameter falls towards a little over AIC's.
  [[nodiscard]] double block_penalty(double parameters) const;
  [[nodiscard]] const Vector& times() const { return times_; }
  [[nodiscard]] const Vector& rows() const { return rows_; }
  [[nodiscard]] double penalty() const { return penalty_; }
  [[nodiscard]] Index size() const { return count(entries_); }
  [[nodiscard]] double cost(Index basis, Index outputs) const;
  [[nodiscard]] double cost(const Curve& curve) const { return cost(curve.basis, curve.values.rows()); }
  [[nodiscard]] const SplineDesign& design(const Curve& curve) const { return entries_[curve.basis].design; }
  [[nodiscard]] Spline spline(const Curve& curve) const { return {design(curve).basis(), curve.coefficients}; }
  /// The same for a curve of one log. If it differs from the `held` values, or swings between two times, where no row
  /// holds it, those values are joined by straight lines instead.
  [[nodiscard]] Spline held_spline(const Curve& curve, const Matrix& held) const;
  [[nodiscard]] Curve constant(const Vector& value) const;
  [[nodiscard]] Index line() const { return times_.size() > 1 ? 1 : 0; }
  /// The richest cubic spline that has a few times for each coefficient.
  [[nodiscard]] Index flexible() const;

  /// Weighted least squares in one basis.
  [[nodiscard]] Curve fit(Index basis, const Matrix& targets, const Vector& weights) const;
  /// The share of each time's own target in its fitted value.
  [[nodiscard]] Vector leverage(Index basis, const Vector& weights) const;
  /// The best basis, for targets whose precision is `weights` times `root' root`.
  [[nodiscard]] Curve choose(const Matrix& targets, const Vector& weights, const Matrix& root) const;
  /// One step of Newton's method, in the same basis.
  [[nodiscard]] Curve improve(const Curve& curve, const LogLinearData& data) const;
  [[nodiscard]] Curve choose(const Curve& current, const LogLinearData& data) const;

 private:
  struct Entry {
    SplineDesign design;
    double placed_knots;  ///< A knot whose place is chosen costs too.
    Matrix stiffness;
  };
  /// The inverse of the Cholesky factor of the normal equations.
  [[nodiscard]] Matrix inverse_root(Index basis, const Vector& weights) const;

  Vector times_;
  Vector rows_;
  double penalty_;
  std::vector<Entry> entries_;
};

}  // namespace driftmix
