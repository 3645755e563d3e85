#include "methods/drift/process.hpp"

#include <fmt/format.h>

#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::drift {
namespace {

class DriftProcess final : public Conditional {
 public:
  /// The couplings are found, unless they are `known`.
  explicit DriftProcess(Population population, const std::vector<Coupling>& known = {})
      : population_(std::move(population)), times_(count(population_.snapshots)) {
    const std::vector<Snapshot>& snapshots = population_.snapshots;
    for (Index i = 0; i < times_.size(); ++i) times_[i] = snapshots[i].t;
    bridges_.resize(snapshots.size() - 1);
    parallel_for(count(bridges_), [&](Index i) {
      bridges_[i] = Bridge(population_.field, snapshots[i], snapshots[i + 1], population_.trusts[i],
                           known.empty() ? std::nullopt : std::optional(known[i]));
    });
    for (Index i = 0; i < count(bridges_); ++i) {
      leaving_.emplace_back(population_.clusters[i], bridges_[i].coupling().from);
      arriving_.emplace_back(population_.clusters[i + 1], bridges_[i].coupling().to);
    }
  }

  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    const std::vector<Indices>& clusters = population_.clusters;
    if (const double ahead = population_.pace * context.ahead; ahead > 0) {
      const Snapshot& last = population_.snapshots.back();
      return at_snapshot(carried(population_.field, last, last.t + ahead), clusters.back());
    }
    const Bracket at = bracket(times_, context.t);
    if (at.share == 0 || at.share == 1) {
      const Index i = at.share == 0 ? at.left : at.right;
      return at_snapshot(population_.snapshots[i].rows, clusters[i]);
    }
    const PointCloud points = bridges_[at.left].at(context.t);
    std::vector<GaussianGroup> groups = population_.smoothing(points, leaving_[at.left], 1 - at.share);
    std::ranges::move(population_.smoothing(points, arriving_[at.left], at.share), std::back_inserter(groups));
    return make_mixture(std::move(groups));
  }

  [[nodiscard]] bool forecasts() const override { return true; }
  [[nodiscard]] std::optional<Matrix> velocity(const Context& context, const MatrixView& x) const override {
    return (context.ahead > 0 ? population_.pace : 1) * population_.field.velocity(context.t, x);
  }

  [[nodiscard]] Json save() const override {
    Json snapshots = Json::array();
    for (Index i = 0; i < times_.size(); ++i) {
      const PointCloud& rows = population_.snapshots[i].rows;
      snapshots.push_back(
          {{"points", save_matrix(rows.x)}, {"weights", save_vector(rows.w)}, {"clusters", population_.clusters[i]}});
    }
    Json couplings = Json::array();
    for (Index i = 0; i < count(bridges_); ++i) {
      const Coupling& pairs = bridges_[i].coupling();
      couplings.push_back({{"from", pairs.from},
                           {"to", pairs.to},
                           {"mass", save_vector(pairs.mass)},
                           {"trust", population_.trusts[i]}});
    }
    return {{"field", population_.field.save()},
            {"times", save_vector(times_)},
            {"snapshots", snapshots},
            {"couplings", couplings},
            {"bandwidth", population_.smoothing.bandwidth},
            {"variance_floor", save_vector(population_.smoothing.variance_floor)},
            {"pace", population_.pace}};
  }

 private:
  [[nodiscard]] DistributionPtr at_snapshot(const PointCloud& rows, const Indices& clusters) const {
    return make_mixture(population_.smoothing(rows, ClusteredPoints(clusters)));
  }

  Population population_;
  Vector times_;
  std::vector<Bridge> bridges_;
  // A bridge's points leave the clusters of one snapshot for those of the next.
  std::vector<ClusteredPoints> leaving_;
  std::vector<ClusteredPoints> arriving_;
};

double load_share(const Json& parent, const char* key) {
  const double share = parent.at(key);
  expect(share >= 0 && share <= 1, fmt::format("'{}' is not between 0 and 1", key));
  return share;
}

Vector load_masses(const Json& parent, const char* key, Index size = any_size) {
  const Vector masses = load_vector(parent, key, size);
  expect(masses.minCoeff() > 1e-30 && masses.maxCoeff() < 1e30, fmt::format("'{}' is out of range", key));
  return masses;
}

/// `size` places among so many `rows`.
Indices load_places(const Json& parent, const char* key, Index size, Index rows) {
  const Vector places = load_vector(parent, key, size);
  expect(places.minCoeff() >= 0 && places.maxCoeff() < static_cast<double>(rows),
         fmt::format("'{}' names no row", key));
  return {places.begin(), places.end()};
}

}  // namespace

Index most_kept_rows(Index snapshots, Index dim) {
  constexpr Index rows_in_all = 20000;
  constexpr Index values_each = 200000;
  return std::clamp<Index>(std::min(rows_in_all / snapshots, values_each / dim), 20, 5000);
}

ProcessPtr drift_process(Population population) { return std::make_shared<DriftProcess>(std::move(population)); }

ProcessPtr load_drift_process(const Json& saved, Index dim) {
  Population population{.field = Field::load(saved.at("field"), dim),
                        .snapshots = {},
                        .clusters = {},
                        .smoothing = {load_share(saved, "bandwidth"), load_masses(saved, "variance_floor", dim)},
                        .trusts = Vector(count(saved.at("couplings"))),
                        .pace = load_share(saved, "pace")};
  const Vector times = load_times(saved, "times");
  const Index last = times.size() - 1;
  expect(count(saved.at("snapshots")) == times.size() && count(saved.at("couplings")) == last,
         "the snapshots, their times and their couplings differ in number");
  expect(2 * population.field.units.gap * static_cast<double>(last) >= times[last] - times[0],
         "the field's gap is not that of the times");
  std::vector<Coupling> couplings;
  for (Index i = 0; i <= last; ++i) {
    const Json& snapshot = saved["snapshots"].at(i);
    const Vector weights = load_masses(snapshot, "weights");
    const Index n = weights.size();
    expect(n <= most_kept_rows(times.size(), dim), "a snapshot has too many rows");
    const char* key = snapshot.contains("rows") ? "rows" : "points";  // Before version 8 they were the data's own.
    population.snapshots.push_back({times[i], {load_matrix(snapshot, key, n, dim), weights}});
    population.clusters.push_back(load_places(snapshot, "clusters", n, std::min(n, most_clusters)));
    if (i == 0) continue;
    const Json& pairs = saved["couplings"].at(i - 1);
    population.trusts[i - 1] =
        load_share(saved.contains("trust") ? saved : pairs, "trust");  // One for all before version 8.
    const Index before = count(population.clusters[i - 1]);
    const Vector mass = load_masses(pairs, "mass");
    expect(times[i] > times[i - 1] && mass.size() < before + n, "a coupling cannot join its snapshots");
    couplings.push_back(
        {load_places(pairs, "from", mass.size(), before), load_places(pairs, "to", mass.size(), n), mass});
  }
  return std::make_shared<DriftProcess>(std::move(population), couplings);
}

}  // namespace driftmix::drift
