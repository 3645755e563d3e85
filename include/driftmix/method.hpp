#pragma once

#include <functional>
#include <string>
#include <vector>

#include "driftmix/model.hpp"

// Adding a method of your own. Every method chooses its settings on the same split, by the same score and with the same
// budget.
namespace driftmix {

inline constexpr int search_budget = 16;  ///< The most candidates that a search may fit.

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

/// `method` itself, which sees the rows in standard units.
[[nodiscard]] Estimator standardised(const Method& method);

/// `inner` fits bounded values after the power transform that makes them most Gaussian, which a note names.
[[nodiscard]] Estimator with_likeliest_warps(Estimator inner);

struct ContractCheck {
  std::string name;
  Index dim;
  double error;  ///< NaN if the check threw.
  double tolerance;
  std::string problem{};

  [[nodiscard]] bool passed() const { return error <= tolerance; }
};

/// What every method must do, in one and two dimensions: the density integrates to one, the CDF, quantiles and samples
/// agree with it, a saved model reloads exactly, and units, row order and threads do not matter. In one dimension
/// it must also respect bounds, periods, subjects, groups and row weights.
[[nodiscard]] std::vector<ContractCheck> check_contract(const Method& method, const Settings& settings = {});

/// A row for each check.
[[nodiscard]] Frame contract_table(const std::vector<ContractCheck>& checks);

}  // namespace driftmix
