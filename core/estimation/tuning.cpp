#include "core/estimation/tuning.hpp"

#include <algorithm>
#include <set>

#include "core/base/parallel.hpp"

namespace driftmix {
namespace {

bool is_open(const Options& options, const OptionSpec& spec) {
  return !spec.search.empty() && !options.is_set(spec.name);
}

class OptionSearch {
 public:
  OptionSearch(const Options& options, const std::function<Trial(const Options&)>& attempt, int budget,
               WideSearch wide = {})
      : given_(options), attempt_(attempt), budget_(budget), wide_(std::move(wide)), best_{options, {}, 1} {
    for (const OptionSpec& spec : options.specs()) {
      if (!is_open(options, spec)) continue;
      axes_.push_back(spec);
      best_.options = best_.options.with(spec.name, spec.fallback);
    }
    tried_.insert(best_.options.given());
    best_.trial = attempt(best_.options);
  }

  [[nodiscard]] const Tuned& best() const { return best_; }

  void try_openings() {
    const Options defaults = best_.options;
    for (const Settings& opening : wide_.openings) {
      Options candidate = defaults;
      for (const auto& [name, value] : opening)
        candidate = given_.is_set(name) ? candidate : candidate.with(name, value);
      improves(candidate);
    }
  }

  /// Once through the lists. Returns whether it moved.
  bool walk() {
    bool moved = false;
    for (const OptionSpec& axis : axes_) {
      for (const Index direction : {1, -1}) {
        while (step_improves(axis, direction)) moved = true;
      }
    }
    return moved;
  }

 private:
  bool step_improves(const OptionSpec& axis, Index direction) {
    const Index next = std::ranges::find(axis.search, best_.options.text(axis.name)) - axis.search.begin() + direction;
    return next >= 0 && next < count(axis.search) && improves(best_.options.with(axis.name, axis.search[next]));
  }

  bool improves(const Options& candidate) {
    if (best_.candidates >= budget_ || !tried_.insert(candidate.given()).second) return false;
    ++best_.candidates;
    Trial trial = attempt_(candidate);
    const double more = wide_.parameters ? wide_.parameters(candidate) - wide_.parameters(best_.options) : 0;
    const double needed = (more < 0 ? -least_held_out_gain : least_held_out_gain) + wide_.charge * more;
    if (!(trial.score > best_.trial.score + needed) && !std::isnan(best_.trial.score)) return false;
    best_.options = candidate;
    best_.trial = std::move(trial);
    return true;
  }

  const Options& given_;
  const std::function<Trial(const Options&)>& attempt_;
  int budget_;
  WideSearch wide_;
  std::vector<OptionSpec> axes_;
  std::set<Settings> tried_;
  Tuned best_;
};

}  // namespace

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

bool has_open_choice(const Options& options) {
  return std::ranges::any_of(options.specs(), [&](const OptionSpec& spec) { return is_open(options, spec); });
}

Tuned tune(const Options& options, const std::function<Trial(const Options&)>& attempt, int budget) {
  OptionSearch search(options, attempt, budget);
  search.walk();
  return search.best();
}

Tuned tune_widely(const Options& options, const std::function<Trial(const Options&)>& attempt, int budget,
                  const WideSearch& wide) {
  OptionSearch search(options, attempt, budget, wide);
  search.try_openings();
  while (search.walk()) {
  }
  return search.best();
}

Fit tune_and_refit(const Problem& problem, const Options& options,
                   const std::function<ProcessPtr(const Snapshots&, const Options&)>& build) {
  const Tuned tuned = tune(options, [&](const Options& candidate) {
    if (!has_open_choice(options)) return Trial{};
    const ProcessPtr process = build(problem.train, candidate);
    return Trial{process, mean_log_density(*process, problem.held_out)};
  });
  return {build(problem.all, tuned.options), tuned.report()};
}

}  // namespace driftmix
