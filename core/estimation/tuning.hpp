#pragma once

#include <limits>

#include "core/data/snapshots.hpp"
#include "core/estimation/stopping_rule.hpp"
#include "driftmix/method.hpp"

// The one tuning procedure: every method chooses its settings on the same split, by the same score, with the same
// stopping rule and the same budget.
namespace driftmix {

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

/// Whether a search would have anything to choose.
[[nodiscard]] bool has_open_choice(const Options& options);

/// What makes a search wide, for options that interact so that a walk along one list at a time can be trapped.
struct WideSearch {
  std::vector<Settings> openings;                    ///< Tried after the defaults. The walk starts from the best.
  std::function<double(const Options&)> parameters;  ///< Of two candidates that tie, the one with fewer wins.
  double charge = 0;                                 ///< The score that a parameter must gain.
};

/// The same from several openings, and through the lists again until nothing improves or the budget is spent.
[[nodiscard]] Tuned tune_widely(const Options& options, const std::function<Trial(const Options&)>& attempt, int budget,
                                const WideSearch& wide);

}  // namespace driftmix
