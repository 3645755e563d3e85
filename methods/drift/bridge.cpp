#include "methods/drift/bridge.hpp"

namespace driftmix::drift {
namespace {

/// Of a row's mass, from the last column of its changes if it has one beyond the values.
Vector growth_of(const Matrix& changes, Index dim) {
  constexpr double most_log_growth = 10;
  if (changes.cols() == dim) return Vector::Ones(changes.rows());
  const Eigen::ArrayXd logs = changes.col(dim).array() - changes.col(dim).mean();
  return logs.max(-most_log_growth).min(most_log_growth).exp();
}

PointCloud changed(const PointCloud& rows, const Matrix& changes) {
  return {rows.x + changes.leftCols(rows.x.cols()), rows.w.cwiseProduct(growth_of(changes, rows.x.cols()))};
}

}  // namespace

Snapshot Snapshot::of(const Snapshots& data, Index i, Index most_rows, std::uint64_t seed) {
  Rng rng(seed, "drift rows", i);
  return {data.times[i], PointCloud{data.x(i), data.w(i)}.at_most(most_rows, rng)};
}

// The steps have a fixed width but for the last, so that the rows move on continuously as `t` grows.
PointCloud carried(const Field& field, const Snapshot& last, double t) {
  constexpr double most_steps = 4096;
  const double width = std::max(field.units.gap / 4, (t - last.t) / most_steps);
  const auto steps = static_cast<Index>(std::ceil((t - last.t) / width));
  const Vector times =
      Vector::NullaryExpr(steps + 1, [&](Index k) { return std::min(last.t + width * static_cast<double>(k), t); });
  Rng rng(0, "drift forecast");
  Matrix changes;
  field.carry(last.rows.x, times, rng, [&](Waypoint reached) { changes = std::move(reached.changes); });
  return changed(last.rows, changes);
}

Bridge::Bridge(const Field& field, const Snapshot& from, const Snapshot& to, double trust,
               std::optional<Coupling> known) {
  const Index steps = 2 * field.units.stretch(from.t, to.t).steps;
  Rng rng(0, "drift bridge", std::llround(from.t * 0x1p30));
  field.carry(from.rows.x, Vector::LinSpaced(steps + 1, from.t, to.t), rng,
              [&](Waypoint reached) { route_.push_back(std::move(reached)); });
  for (Waypoint& waypoint : route_) {
    waypoint.changes.leftCols(from.rows.x.cols()) *= trust;
    waypoint.rates.leftCols(from.rows.x.cols()) *= trust;
  }
  const PointCloud arrived = changed(from.rows, route_.back().changes);
  coupling_ = known ? std::move(*known) : optimal_coupling(arrived, to.rows);
  starts_ = from.rows.x(coupling_.from, Eigen::indexing::all);
  shortfalls_ = to.rows.x(coupling_.to, Eigen::indexing::all) - arrived.x(coupling_.from, Eigen::indexing::all);
}

PointCloud Bridge::at(double t) const {
  const Index dim = starts_.cols();
  const double share = std::clamp((t - route_.front().t) / (route_.back().t - route_.front().t), 0.0, 1.0);
  const Matrix changes = changes_at(route_, t);
  const Vector growth_to_come = growth_of(route_.back().changes, dim).cwiseQuotient(growth_of(changes, dim));
  return {starts_ + changes.leftCols(dim)(coupling_.from, Eigen::indexing::all) + share * shortfalls_,
          coupling_.mass.cwiseQuotient(growth_to_come(coupling_.from))};
}

}  // namespace driftmix::drift
