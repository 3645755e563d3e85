#include "methods/drift/trials.hpp"

#include <fmt/format.h>

#include "core/base/parallel.hpp"
#include "core/data/splitter.hpp"
#include "core/math/energy.hpp"
#include "methods/drift/training.hpp"

namespace driftmix::drift {
namespace {

Snapshots without(const Snapshots& data, const Indices& hidden) {
  Snapshots kept{data.rows.select(rows_outside(data, hidden)), {0}, Vector(data.size() - count(hidden))};
  for (Index i = 0; i < data.size(); ++i) {
    if (std::ranges::count(hidden, i) > 0) continue;
    kept.times[count(kept.bounds) - 1] = data.times[i];
    kept.bounds.push_back(kept.bounds.back() + data.length(i));
  }
  return kept;
}

/// One network, trained for half as long as those of the fit.
Field trial_field(const Trainer& trainer, const Options& options) {
  const Architecture shape = architecture_of(options, trainer.units().centre.size());
  return {trainer.units(), {trainer.train(shape, options.integer("steps") / 2, 0)}};
}

/// A field that has seen every snapshot does better than a trial's, so a clear gain earns full trust. A clear loss
/// earns none. Otherwise a few snapshots say little, and the trust is a mean of the `levels` in which the nearer count
/// for more.
double earned_trust(const Vector& levels, const Vector& distances) {
  constexpr double clear_gain = 0.5;
  constexpr double sharpness = 4;
  if (distances[levels.size() - 1] < clear_gain * distances[0]) return 1;
  if (distances[0] < clear_gain * distances[levels.size() - 1]) return 0;
  const Vector odds = (distances.minCoeff() / distances.array()).pow(sharpness);
  return levels.dot(odds) / odds.sum();
}

/// A design, with the energy distances of its bridges from the hidden snapshots.
struct Judged {
  Design design;
  double bent = 0;      ///< At the best trust.
  double straight = 0;  ///< At none.
};

/// Fields that learn without some snapshots, and then bridge them.
class HiddenSnapshots {
 public:
  HiddenSnapshots(const Snapshots& data, std::uint64_t seed)
      : data_(data), seed_(seed), hidden_(snapshots_to_hide(data.size())), trainer_(without(data, hidden_), seed) {}

  [[nodiscard]] std::vector<Judged> judge_each(const std::vector<Options>& candidates) const {
    std::vector<Judged> results(candidates.size(), {{candidates.front()}});
    parallel_for(count(candidates), [&](Index k) { results[k] = judge(candidates[k]); });
    return results;
  }

 private:
  [[nodiscard]] Snapshot snapshot(Index i) const { return judged_snapshot(data_, i, seed_); }

  [[nodiscard]] Judged judge(const Options& options) const {
    const Field field = trial_field(trainer_, options);
    const Vector levels = Vector::LinSpaced(5, 0, 1);
    Vector distances = Vector::Constant(levels.size(), 1e-12);
    const auto guess = [&](Index i, double trust) {
      return Bridge(field, snapshot(i - 1), snapshot(i + 1), trust).at(data_.times[i]);
    };
    for (const Index i : hidden_)
      distances += levels.unaryExpr([&](double trust) { return energy_distance(guess(i, trust), snapshot(i).rows); });
    Design design{options.with_defaults({{"trust", fmt::format("{:.2f}", earned_trust(levels, distances))}})};
    for (const Index i : hidden_)
      design.distance += transport_cost(guess(i, design.trust()), snapshot(i).rows, GroundCost::distance);
    return {design, distances.minCoeff(), distances[0]};
  }

  const Snapshots& data_;
  std::uint64_t seed_;
  Indices hidden_;
  Trainer trainer_;
};

}  // namespace

Architecture architecture_of(const Options& options, Index dim) {
  return {.dim = dim,
          .hidden = options.integer("hidden"),
          .layers = options.integer("layers"),
          .has_time = options.text("time") == "yes",
          .has_growth = options.text("growth") == "yes",
          .has_noise = options.text("noise") == "yes"};
}

double negligible_energy_distance(const PointCloud& a, const PointCloud& b) {
  constexpr double of_small_shift = 0.03;  // About a third of a deviation.
  const double by_chance = (a.w / a.w.sum()).squaredNorm() + (b.w / b.w.sum()).squaredNorm();
  return mean_distance(b, b) * (2 * by_chance + of_small_shift);
}

Indices snapshots_to_hide(Index snapshots) {
  constexpr Index most_hidden_snapshots = 4;
  return spread_snapshots(0, snapshots - 1, std::min(snapshots / 3, most_hidden_snapshots));
}

Snapshot judged_snapshot(const Snapshots& data, Index i, std::uint64_t seed) {
  constexpr Index judged_rows = 500;
  return Snapshot::of(data, i, judged_rows, seed);
}

Design choose_design(const Snapshots& data, const Options& options, std::uint64_t seed) {
  constexpr double clearly_nearer = 0.7;
  constexpr double chance_gain = 0.1;  // Of a straight line's distance: two trials of one design differ by this much.
  Options chosen = options.with_defaults({{"noise", "no"}, {"growth", "no"}, {"time", "no"}});
  const auto is_set = [&](const char* name) { return options.is_set(name); };
  if (data.size() < 3 || std::ranges::all_of(std::array{"noise", "growth", "time", "trust"}, is_set))
    return {chosen.with_defaults({{"trust", "0"}})};

  const HiddenSnapshots hidden(data, seed);
  std::vector<Options> openings{chosen};
  if (!is_set("noise")) openings.push_back(chosen.with("noise", "yes"));
  const std::vector<Judged> opened = hidden.judge_each(openings);
  const bool takes_noise = opened.back().bent < clearly_nearer * opened.front().bent;
  Judged best = takes_noise ? opened.back() : opened.front();
  chosen = takes_noise ? openings.back() : openings.front();
  Index candidates = count(openings);

  std::vector<const char*> open{"growth", "time"};
  std::erase_if(open, is_set);
  while (!open.empty() && best.bent > chance_gain * best.straight) {
    std::vector<Options> additions;
    for (const char* part : open) additions.push_back(chosen.with(part, "yes"));
    const std::vector<Judged> results = hidden.judge_each(additions);
    candidates += count(results);
    const Index k = std::ranges::min_element(results, {}, &Judged::bent) - results.begin();
    if (!(results[k].bent < std::min(clearly_nearer * best.bent, best.bent - chance_gain * best.straight))) break;
    best = results[k];
    chosen = additions[k];
    open.erase(open.begin() + k);
  }
  best.design.candidates = static_cast<int>(candidates);
  return best.design;
}

Vector trust_in_each_gap(const Field& field, const Snapshots& data, double trust, std::uint64_t seed) {
  Vector trusts(data.size() - 1);
  parallel_for(trusts.size(), [&](Index i) {
    const Snapshot from = judged_snapshot(data, i, seed);
    const Snapshot to = judged_snapshot(data, i + 1, seed);
    const auto shortfall = [&](double own) { return Bridge(field, from, to, own).shortfall(); };
    trusts[i] = trust > 0 && shortfall(trust) < shortfall(0) ? trust : 0;
  });
  return trusts;
}

// A field that has seen the last stretch too does better than this one, so a clear gain keeps the full pace.
Backtest backtest(const Snapshots& data, const Options& options, std::uint64_t seed) {
  constexpr double clear_gain = 0.75;
  constexpr double least_gain = 0.95;
  const Index last = data.size() - 1;
  const Field field = trial_field(Trainer(without(data, {last}), seed), options);
  const Snapshot before = judged_snapshot(data, last - 1, seed);
  const Snapshot truth = judged_snapshot(data, last, seed);
  const double copying = transport_cost(before.rows, truth.rows, GroundCost::distance) + 1e-9;
  const auto error_at = [&](double pace) {
    const PointCloud forecast = carried(field, before, std::lerp(before.t, truth.t, pace));
    return transport_cost(forecast, truth.rows, GroundCost::distance) / copying;
  };
  Backtest result{error_at(1), 1};
  if (result.error < clear_gain) return result;
  result.pace = 0;
  double least = least_gain;
  for (const double pace : {0.25, 0.5}) {
    if (const double error = error_at(pace); error < least) {
      least = error;
      result.pace = pace;
    }
  }
  return result;
}

}  // namespace driftmix::drift
