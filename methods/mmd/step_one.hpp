#pragma once

#include "core/estimation/tuning.hpp"
#include "methods/mmd/alternation.hpp"
#include "methods/mmd/shared_components.hpp"

// From the options of `mmdfit` and `node` to their fitted components.
namespace driftmix {

/// The options of step 1, which `mmdfit` and `node` share.
[[nodiscard]] std::vector<OptionSpec> mmd_options();

/// The settings for one candidate, with `rows_each` rows to a component.
[[nodiscard]] MmdSettings mmd_settings(const Options& options, const Vector& variance_floor, double rows_each);
/// The stream from which `k` clusters are seeded.
[[nodiscard]] Rng cluster_stream(std::uint64_t seed, Index k);
/// The same for all options that give the same step 1.
[[nodiscard]] std::string step_one_name(const Options& options);
/// The search of step 1, on `train_rows` rows. The options that it returns hold the best number of steps. Where there
/// is nothing to choose, it makes an `attempt` only if the caller `needs_trial`.
[[nodiscard]] Tuned search_step_one(const Options& options, Index dim, Index train_rows, bool needs_trial,
                                    const std::function<Trial(const Options&)>& attempt);

struct StepOne {
  Tuned search;  ///< Its trial holds the `SharedComponents` of the training rows.
  std::shared_ptr<const SharedComponents> fitted;
};

/// Chooses the settings of step 1 on the held-out rows, then fits all rows with them. It leaves `spare_budget`
/// candidates for step 2.
[[nodiscard]] StepOne fit_step_one(const Problem& problem, const Options& options, bool needs_trial);
inline constexpr int spare_budget = 4;

/// Step 1 without its Adam steps: the weights of `fixed` components at each snapshot. None is quite zero.
[[nodiscard]] std::shared_ptr<const SharedComponents> reweigh(const std::vector<GaussianGroup>& fixed,
                                                              const Snapshots& data, const Options& options);

}  // namespace driftmix
