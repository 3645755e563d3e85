#pragma once

#include "core/math/transport.hpp"
#include "methods/drift/field.hpp"

namespace driftmix::drift {

/// A snapshot's rows, and their time.
struct Snapshot {
  double t;
  PointCloud rows;

  /// Of snapshot `i`, with at most so many of its rows.
  [[nodiscard]] static Snapshot of(const Snapshots& data, Index i, Index most_rows, std::uint64_t seed);
};

/// Where the rows of `last` are at `t`, a later time, and their weights there.
[[nodiscard]] PointCloud carried(const Field& field, const Snapshot& last, double t);

/// The way from one snapshot to the next. The field carries each row of the first; optimal transport pairs the carried
/// rows with those of the second; and what each still lacks is made up evenly along the way. So a bridge meets both
/// snapshots however wrong the field is, and without trust in the field it is the straight line of optimal transport.
class Bridge {
 public:
  Bridge() = default;
  /// It follows the field by the share `trust`. The coupling is found, unless it is given.
  Bridge(const Field& field, const Snapshot& from, const Snapshot& to, double trust,
         std::optional<Coupling> known = {});

  [[nodiscard]] const Coupling& coupling() const { return coupling_; }
  /// The mean distance that is left to make up.
  [[nodiscard]] double shortfall() const {
    return shortfalls_.rowwise().norm().dot(coupling_.mass) / coupling_.mass.sum();
  }
  /// A point for each pair of the coupling.
  [[nodiscard]] PointCloud at(double t) const;

 private:
  std::vector<Waypoint> route_;
  Coupling coupling_;
  Matrix starts_;      ///< Of each pair, as is the next.
  Matrix shortfalls_;  ///< From the carried row to its partner.
};

}  // namespace driftmix::drift
