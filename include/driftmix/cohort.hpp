#pragma once

#include <cstdint>
#include <optional>

#include "driftmix/distribution.hpp"

// How subjects' curves are fitted, and arms are compared.
namespace driftmix {

struct CohortOptions {
  Index components = 3;
  double bandwidth = 1;  ///< A multiple of each window's median distance.
  double ridge = 1e-3;
  std::optional<Components> given{};  ///< Use these components, and fit none.
  Indices fit_to{};                   ///< Fit the components to these subjects alone.
  std::uint64_t seed = 1;
  std::optional<double> median{};  ///< In pooled deviations, for windows that are too small to have their own.
  int ode_steps = 10;              ///< Of Adam, after the least-squares start.
  bool check_curves = true;        ///< Measure `smoothing`.
  /// A row is a curve: its level, and then coefficients of its shape, which share one scale and decide the kinds.
  bool curves = false;
};

/// How well subjects' curves predict: root mean square errors at windows that were left out. NaN if no subject has
/// enough windows.
struct CurveSmoothing {
  double decay = 1e-6;
  double curve_error = NAN;
  double constant_error = NAN;  ///< Of each subject's mean weights, for comparison.
};

struct ArmOptions {
  Index least_subjects = 5;  ///< A window counts only if both arms have this many subjects in it.
  Index permutations = 1999;
  Index bootstraps = 1000;
  std::uint64_t seed = 1;
};

}  // namespace driftmix
