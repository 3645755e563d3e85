#pragma once

#include "core/model/tuning.hpp"
#include "methods/mmd/alternation.hpp"

namespace driftmix {

[[nodiscard]] Json save_components(const Components& components);
[[nodiscard]] Components load_components(const Json& saved, Index dim);

/// Fixed components, with weights at some times that are interpolated linearly in between.
class SharedComponents final : public Process {
 public:
  SharedComponents(Components fixed, Vector knots, Matrix knot_weights)
      : shared(std::move(fixed)), times(std::move(knots)), weights(std::move(knot_weights)) {}
  [[nodiscard]] static ProcessPtr load(const Json& saved, Index dim);

  [[nodiscard]] DistributionPtr at(double t) const override;
  [[nodiscard]] Json save() const override;
  [[nodiscard]] bool has_components() const override { return true; }

  const Components shared;
  const Vector times;
  const Matrix weights;  ///< One column per time.
};

/// The options of step 1, which `mmdfit` and `node` share.
[[nodiscard]] std::vector<OptionSpec> mmd_options();

/// The settings for one candidate, with `rows_each` rows to a component.
[[nodiscard]] MmdSettings mmd_settings(const Options& options, const Vector& variance_floor, double rows_each);
/// The stream from which `k` clusters are seeded.
[[nodiscard]] Rng cluster_stream(std::uint64_t seed, Index k);
/// The search of step 1, on `train_rows` rows. The options that it returns hold the best number of steps.
[[nodiscard]] Tuned search_step_one(const Options& options, Index dim, Index train_rows,
                                    const std::function<Trial(const Options&)>& attempt);

struct StepOne {
  Tuned search;  ///< Its trial holds the `SharedComponents` of the training rows.
  std::shared_ptr<const SharedComponents> fitted;
};

/// Chooses the settings of step 1 on the held-out rows, then fits all rows with them. It leaves `spare_budget`
/// candidates for step 2.
[[nodiscard]] StepOne fit_step_one(const Problem& problem, const Options& options);
inline constexpr int spare_budget = 4;

}  // namespace driftmix
