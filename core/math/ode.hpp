#pragma once

#include <vector>

#include "driftmix/base.hpp"

namespace driftmix {

/// The right-hand side of dy/dt = f(t, y), which may depend on parameters.
class VectorField {
 public:
  virtual ~VectorField() = default;
  [[nodiscard]] virtual Index size() const = 0;
  [[nodiscard]] virtual Index parameter_count() const { return 0; }
  /// The number of values that `evaluate` leaves in `memo` for `pull_back`.
  [[nodiscard]] virtual Index memo_size() const { return 0; }
  virtual void evaluate(double t, const double* y, double* slope, double* memo) const = 0;
  /// Writes `cotangent' df/dy` to `by_state`, and adds `cotangent' df/dparameters` to `by_parameters`.
  virtual void pull_back(double* memo, const double* cotangent, double* by_state, double* by_parameters) const = 0;
};

enum class OdeMethod { rk4, dopri5 };

struct OdeOptions {
  OdeMethod method = OdeMethod::rk4;  ///< RK4 takes one step from each time to the next.
  double tolerance = 1e-6;            ///< Dormand-Prince's error per step, both absolute and relative.
};

/// Integrates a field, and differentiates the solution. It keeps its buffers, so repeated solves do not allocate.
class OdeSolver {
 public:
  OdeSolver(const VectorField& field, OdeOptions options);

  /// The states at monotonic `times`, one per column, from `start` at the first. Throws std::runtime_error, naming the
  /// time, if the integration fails.
  const Matrix& solve(const Vector& start, const Vector& times);

  /// Given the derivatives of a loss by the states of the last solve, adds its derivatives by the parameters to
  /// `by_parameters` and returns those by the start. They are exact for the steps that were taken.
  Vector backpropagate(const Matrix& by_states, double* by_parameters);
  /// The same by the adjoint method, which integrates backwards and needs no record of the steps.
  Vector adjoint(const Matrix& by_states, double* by_parameters) const;

 private:
  struct Step {
    double width;
    Index interval;  ///< The step leads towards `times[interval]`.
  };
  double attempt(double t, double width);
  void advance(double from, double to, Index interval, double& width);

  const VectorField& field_;
  OdeOptions options_;
  Vector times_;
  Matrix states_;
  Matrix slopes_;
  Vector state_;
  Vector next_;
  std::vector<Step> steps_;
  std::vector<double> memos_;
};

}  // namespace driftmix
