#include "core/math/ode.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "core/math/runge_kutta.hpp"
#include "core/math/small_matrix.hpp"

namespace driftmix {
namespace {

constexpr Tableau<double> rk4 = Tableau<double>::rk4();
constexpr Tableau<double>::Row fifth_order{35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84, 0};
constexpr Tableau<double> dopri5{7,
                                 {0, 0.2, 0.3, 0.8, 8. / 9, 1, 1},
                                 {{{},
                                   {0.2},
                                   {3. / 40, 9. / 40},
                                   {44. / 45, -56. / 15, 32. / 9},
                                   {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
                                   {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
                                   fifth_order}},
                                 fifth_order,
                                 {71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40}};

const Tableau<double>& tableau_of(OdeMethod method) { return method == OdeMethod::rk4 ? rk4 : dopri5; }

/// The state, its adjoint and the gradient by the parameters, as one system.
class AdjointField final : public VectorField {
 public:
  explicit AdjointField(const VectorField& field) : field_(field), memo_(field.memo_size()), negated_(field.size()) {}
  [[nodiscard]] Index size() const override { return 2 * field_.size() + field_.parameter_count(); }
  void evaluate(double t, const double* y, double* slope, double* /*memo*/) const override {
    const Index n = field_.size();
    field_.evaluate(t, y, slope, memo_.data());
    negated_ = -Eigen::Map<const Vector>(y + n, n);
    std::fill_n(slope + 2 * n, field_.parameter_count(), 0.0);
    field_.pull_back(memo_.data(), negated_.data(), slope + n, slope + 2 * n);
  }
  void pull_back(double* /*memo*/, const double* /*cotangent*/, double* /*by_state*/,
                 double* /*by_parameters*/) const override {
    throw std::logic_error("the adjoint system has no second derivatives");
  }

 private:
  const VectorField& field_;
  mutable Vector memo_;
  mutable Vector negated_;
};

}  // namespace

OdeSolver::OdeSolver(const VectorField& field, OdeOptions options)
    : field_(field), options_(options), slopes_(field.size(), tableau_of(options.method).stages), next_(field.size()) {}

/// Leaves one step's result in `next_`, and returns its error as a multiple of the tolerance.
double OdeSolver::attempt(double t, double width) {
  const Tableau<double>& method = tableau_of(options_.method);
  const Index n = field_.size();
  const Index memo = field_.memo_size();
  const Index first = count(steps_) * method.stages * memo;
  if (count(memos_) < first + method.stages * memo) memos_.resize(2 * (first + method.stages * memo));
  RungeKutta<double, Alone>{{}, method, n, slopes_.data(), next_.data()}.step(
      t, width, state_.data(), [&](Index stage, double time, const double* y, double* slope) {
        field_.evaluate(time, y, slope, memos_.data() + first + stage * memo);
      });
  if (options_.method == OdeMethod::rk4) return 0;
  double squares = 0;
  for (Index k = 0; k < n; ++k) {
    double error = 0;
    for (Index j = 0; j < method.stages; ++j) error += width * method.error[j] * slopes_(k, j);
    squares += std::pow(error / (1 + std::max(std::abs(state_[k]), std::abs(next_[k]))), 2);
  }
  return std::sqrt(squares / static_cast<double>(n)) / options_.tolerance;
}

void OdeSolver::advance(double from, double to, Index interval, double& width) {
  constexpr int max_attempts = 20000;
  double t = from;
  for (int attempts = 0; t != to; ++attempts) {
    const bool last = options_.method == OdeMethod::rk4 || width >= std::abs(to - t);
    const double step = last ? to - t : std::copysign(width, to - t);
    const double error = attempt(t, step);
    if (attempts == max_attempts || (error <= 1 && !std::isfinite(next_.sum()))) {
      throw std::runtime_error(fmt::format("the ODE could not be integrated past scaled time {:.6g}", t));
    }
    if (options_.method == OdeMethod::dopri5 && !(last && error <= 1)) {
      width = std::abs(step) * (std::isfinite(error) ? std::clamp(0.9 * std::pow(error, -0.2), 0.2, 5.0) : 0.2);
    }
    if (error <= 1) {
      steps_.push_back({step, interval});
      state_.swap(next_);
      t = last ? to : t + step;
    }
  }
}

const Matrix& OdeSolver::solve(const Vector& start, const Vector& times) {
  times_ = times;
  states_.resize(field_.size(), times.size());
  steps_.clear();
  state_ = start;
  states_.col(0) = start;
  double width = std::abs(times[times.size() - 1] - times[0]);
  for (Index i = 1; i < times.size(); ++i) {
    advance(times[i - 1], times[i], i, width);
    states_.col(i) = state_;
  }
  return states_;
}

Vector OdeSolver::backpropagate(const Matrix& by_states, double* by_parameters) {
  const Tableau<double>& method = tableau_of(options_.method);
  const Index n = field_.size();
  Vector by_state = Vector::Zero(n);
  Index reached = times_.size();
  for (Index k = count(steps_) - 1; k >= 0; --k) {
    const Step& step = steps_[k];
    while (reached > step.interval) by_state += by_states.col(--reached);
    RungeKutta<double, Alone>{{}, method, n, slopes_.data(), next_.data()}.step_back(
        step.width, by_state.data(), [&](Index stage, const double* cotangent, double* by_input) {
          double* memo = memos_.data() + (k * method.stages + stage) * field_.memo_size();
          field_.pull_back(memo, cotangent, by_input, by_parameters);
        });
  }
  while (reached > 0) by_state += by_states.col(--reached);
  return by_state;
}

Vector OdeSolver::adjoint(const Matrix& by_states, double* by_parameters) const {
  const Index n = field_.size();
  const AdjointField system(field_);
  OdeSolver backwards(system, options_);
  Vector y = Vector::Zero(system.size());
  for (Index i = times_.size() - 1; i > 0; --i) {
    y.head(n) = states_.col(i);  // Restarting from the known state stops backward errors from growing.
    y.segment(n, n) += by_states.col(i);
    y = backwards.solve(y, Eigen::Vector2d(times_[i], times_[i - 1])).col(1);
  }
  Eigen::Map<Vector>(by_parameters, field_.parameter_count()) += y.tail(field_.parameter_count());
  return y.segment(n, n) + by_states.col(0);
}

}  // namespace driftmix
