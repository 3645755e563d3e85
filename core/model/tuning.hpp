#pragma once

#include <limits>

#include "core/model/method.hpp"

// The one tuning procedure: every method chooses its settings on the same split, by the same score, with the same
// stopping rule and the same budget.
namespace driftmix {

inline constexpr int search_budget = 16;  ///< The most candidates that a search may fit.

/// Stops a fit once its held-out score has not improved for `patience` checks. Zero turns it off.
class EarlyStopping {
 public:
  explicit EarlyStopping(int patience) : patience_(patience) {}

  /// Records a check, and says whether this is the state to keep.
  bool improves(double score, int step);
  [[nodiscard]] bool exhausted() const { return patience_ > 0 && stale_ >= patience_; }
  [[nodiscard]] double best_score() const { return best_score_; }
  [[nodiscard]] int best_step() const { return best_step_; }
  [[nodiscard]] std::string reason() const { return exhausted() ? "held-out score stopped improving" : "step limit"; }

  [[nodiscard]] static OptionSpec option();

 private:
  int patience_;
  int stale_ = 0;
  int best_step_ = 0;
  double best_score_ = -std::numeric_limits<double>::infinity();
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

/// Searches the options that have a `search` list and are not set. From the defaults it walks along one list at a time
/// while the score improves, once through the lists or until the budget is spent.
[[nodiscard]] Tuned tune(const Options& options, const std::function<Trial(const Options&)>& attempt,
                         int budget = search_budget);

/// For a method without iterations: tunes `build` on the training rows, then applies it to all rows.
[[nodiscard]] Fit tune_and_refit(const Problem& problem, const Options& options,
                                 const std::function<ProcessPtr(const Snapshots&, const Options&)>& build);

}  // namespace driftmix
