#pragma once

#include <functional>

#include "core/data/snapshots.hpp"
#include "core/io/json.hpp"
#include "methods/drift/passage.hpp"

namespace driftmix::drift {

inline constexpr Index most_hidden = 512;
inline constexpr Index most_layers = 4;
inline constexpr Index most_members = 32;

/// The units that networks work in: the spread of all snapshots together, and the mean gap between them.
struct NetworkUnits {
  Vector centre;
  Vector spread;
  double gap = 1;
  double last_time = 1;  ///< After it, a field that depends on time stays as it is.

  [[nodiscard]] static NetworkUnits of(const Snapshots& data);

  [[nodiscard]] Matrix values(const MatrixView& x) const;
  [[nodiscard]] float time(double t) const;
  [[nodiscard]] Stretch stretch(double from, double to) const;
};

/// How far some points have come at a time. The columns are their states, in standard units.
struct Waypoint {
  double t;
  Matrix changes;
  Matrix rates;
};

/// The mean of some networks' fields, in standard units.
struct Field {
  NetworkUnits units;
  std::vector<Network> members;

  [[nodiscard]] static Field load(const Json& saved, Index dim);
  [[nodiscard]] Json save() const;

  [[nodiscard]] const Architecture& shape() const { return members.front().shape; }
  [[nodiscard]] Matrix velocity(double t, const MatrixView& x) const;
  /// Carries `x` from the first of `times` through the others, with noise, and visits each of them.
  void carry(const MatrixView& x, const Vector& times, Rng& rng, const std::function<void(Waypoint)>& visit) const;
};

/// Where points are at any time between their waypoints, by cubic Hermite interpolation.
[[nodiscard]] Matrix changes_at(const std::vector<Waypoint>& route, double t);

}  // namespace driftmix::drift
