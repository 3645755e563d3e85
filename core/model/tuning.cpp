#include "core/model/tuning.hpp"

#include <algorithm>
#include <set>

#include "core/base/parallel.hpp"

namespace driftmix {

Split split_for_tuning(const Snapshots& all, std::uint64_t seed) {
  constexpr double search_rows = 50000;  // More rows would slow the search without changing its choice much.
  Rng rng(seed, "held-out rows");
  return hold_out(all.thinned(search_rows / static_cast<double>(all.rows.size()), rng), 0.2, rng);
}

bool EarlyStopping::improves(double score, int step) {
  throw_if_cancelled();
  return StoppingRule::improves(score, step);
}

OptionSpec EarlyStopping::option() {
  return {"patience",
          "Checks without a better held-out score before stopping; 0 turns early stopping off",
          OptionSpec::integer,
          "4",
          0,
          1e6};
}

Tuned tune(const Options& options, const std::function<Trial(const Options&)>& attempt, int budget) {
  std::vector<OptionSpec> axes;
  Options start = options;
  for (const OptionSpec& spec : options.specs()) {
    if (spec.search.empty() || options.is_set(spec.name)) continue;
    axes.push_back(spec);
    start = start.with(spec.name, spec.fallback);
  }
  Tuned best{start, attempt(start), 1};
  std::set<Settings> tried{start.given()};
  const auto step_improves = [&](const OptionSpec& axis, Index direction) {
    const Index next = std::ranges::find(axis.search, best.options.text(axis.name)) - axis.search.begin() + direction;
    if (next < 0 || next >= count(axis.search) || best.candidates >= budget) return false;
    const Options candidate = best.options.with(axis.name, axis.search[next]);
    if (!tried.insert(candidate.given()).second) return false;
    ++best.candidates;
    Trial trial = attempt(candidate);
    if (!(trial.score > best.trial.score + least_held_out_gain) && !std::isnan(best.trial.score)) return false;
    best.options = candidate;
    best.trial = std::move(trial);
    return true;
  };
  for (const OptionSpec& axis : axes) {
    for (const Index direction : {1, -1}) {
      while (step_improves(axis, direction)) {
      }
    }
  }
  return best;
}

Fit tune_and_refit(const Problem& problem, const Options& options,
                   const std::function<ProcessPtr(const Snapshots&, const Options&)>& build) {
  const Tuned tuned = tune(options, [&](const Options& candidate) {
    const ProcessPtr process = build(problem.train, candidate);
    return Trial{process, mean_log_density(*process, problem.held_out)};
  });
  return {build(problem.all, tuned.options), tuned.report()};
}

}  // namespace driftmix
