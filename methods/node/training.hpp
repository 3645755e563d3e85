#pragma once

#include <memory>

#include "methods/node/local_network.hpp"
#include "methods/node/weight_curve.hpp"

namespace driftmix {

struct CurveSettings {
  OdeState state = OdeState::logits;
  OdeOptions solver{};
  bool adjoint = false;  ///< Differentiate by the adjoint method, rather than through the solver's steps.
  Index hidden = 0;      ///< Zero gives about two units per time.
  int steps = 100;
  double rate = 0.003;
  double decay = 1e-6;  ///< The paper's nu: the larger, the smoother the curve.
  bool local = true;    ///< In a wide network, take only the units that act at a time. Tests turn this off.
  Index layers = 1;     ///< Several start at random, from this seed.
  std::uint64_t seed = 1;
};

/// Weights to be matched at ascending times in [0, 1].
struct CurveTargets {
  Vector times;
  Matrix weights;     ///< One column per time.
  Vector importance;  ///< Of each time; the mean is about one.
};

/// The loss of equations.hpp, with its gradient.
class CurveLoss {
 public:
  /// `network` must outlive this, and may change between calls. If `local`, it goes through a `LocalNetwork`.
  CurveLoss(const WeightNetwork& network, CurveTargets targets, const CurveSettings& settings, bool local = false);

  double operator()(Vector& gradient);
  [[nodiscard]] const Vector& grid() const { return grid_; }

 private:
  const WeightNetwork& network_;
  std::unique_ptr<LocalNetwork> local_;
  Vector by_local_;
  CurveTargets targets_;
  CurveSettings settings_;
  OdeSolver solver_;
  Vector penalty_;
  Vector grid_;
  Indices observed_;  ///< Where each target's time is in the grid.
  Matrix by_states_;
};

/// Adds light targets on the straight path across each long gap between times. Without them, a curve that leaves a
/// stretch of close times on a steep slope swings far off before it returns.
[[nodiscard]] CurveTargets bridge_gaps(const CurveTargets& targets);

/// All of a warm start that does not depend on the weights to be matched.
struct WarmDesign {
  WeightNetwork network;  ///< With its first layer set.
  Matrix design;          ///< One column for each time and each midpoint.
  Vector importance;

  /// It reads only the shape of `targets.weights`.
  [[nodiscard]] static WarmDesign of(const CurveTargets& targets, const CurveSettings& settings);
};

/// A network that is already close to the targets. Its hidden units start as steps in time, which makes the solution
/// linear in the output layer, and that layer is fitted by reweighted least squares. Adam alone needs thousands of
/// steps to get as far.
[[nodiscard]] WeightNetwork warm_start(const CurveTargets& targets, const CurveSettings& settings);

/// Trains the ODE by Adam, from `warm_start` if it has one layer. Over 128 targets are first averaged down to that
/// many.
[[nodiscard]] WeightCurve fit_weight_curve(const CurveTargets& targets, const CurveSettings& settings);

}  // namespace driftmix
