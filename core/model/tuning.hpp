#pragma once

#include <limits>

#include "core/model/method.hpp"
#include "core/model/stopping_rule.hpp"

// The one tuning procedure: every method chooses its settings on the same split, by the same score, with the same
// stopping rule and the same budget.
namespace driftmix {

inline constexpr int search_budget = 16;  ///< The most candidates that a search may fit.

/// Holds out a fifth of each snapshot, after thinning very large data.
[[nodiscard]] Split split_for_tuning(const Snapshots& all, std::uint64_t seed);

/// `StoppingRule`, with its option and its reason. Each check also answers a cancellation.
class EarlyStopping : public StoppingRule {
 public:
  explicit EarlyStopping(int patience) : StoppingRule(patience) {}
  explicit EarlyStopping(const StoppingRule& rule) : StoppingRule(rule) {}

  bool improves(double score, int step);
  [[nodiscard]] std::string reason() const { return exhausted() ? "held-out score stopped improving" : "step limit"; }

  [[nodiscard]] static OptionSpec option();
};

/// One candidate, fitted to the training rows.
struct Trial {
  ProcessPtr process;
  double score = 0;  ///< Mean log density of the held-out rows.
  int steps = 0;
  std::string stop = "closed form";
};

struct Tuned {
  Options options;  ///< With every searched option set.
  Trial trial;
  int candidates = 0;

  [[nodiscard]] FitReport report() const { return {options.all(), trial.stop, candidates}; }
};

/// Whether a search would have anything to choose.
[[nodiscard]] bool has_open_choice(const Options& options);

/// Searches the options that have a `search` list and are not set. From the defaults it walks along one list at a time
/// while the score improves, once through the lists or until the budget is spent.
[[nodiscard]] Tuned tune(const Options& options, const std::function<Trial(const Options&)>& attempt,
                         int budget = search_budget);

/// What makes a search wide, for options that interact so that a walk along one list at a time can be trapped.
struct WideSearch {
  std::vector<Settings> openings;                    ///< Tried after the defaults. The walk starts from the best.
  std::function<double(const Options&)> parameters;  ///< Of two candidates that tie, the one with fewer wins.
  double charge = 0;                                 ///< The score that a parameter must gain.
};

/// The same from several openings, and through the lists again until nothing improves or the budget is spent.
[[nodiscard]] Tuned tune_widely(const Options& options, const std::function<Trial(const Options&)>& attempt, int budget,
                                const WideSearch& wide);

/// For a method without iterations: tunes `build` on the training rows, then applies it to all rows.
[[nodiscard]] Fit tune_and_refit(const Problem& problem, const Options& options,
                                 const std::function<ProcessPtr(const Snapshots&, const Options&)>& build);

}  // namespace driftmix
