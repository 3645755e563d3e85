#pragma once

#include "core/additive/terms/smooth_term.hpp"

// The priors of each predictor's terms, by role and in standard units. Those of the curves of time were set on the
// centile study, and the others on the covariate study. An interaction is smaller and rarer than an effect, and so is
// a term of the scale or the skew beside one of the location.
namespace driftmix {

[[nodiscard]] inline std::vector<Expectation> expected_of_location(double variation_over_time) {
  const Expectation time{.variation = variation_over_time};
  const Expectation effect{.variation = 0.3, .chance_flat = 0.3};
  const Expectation site{.variation = 0.3, .chance_flat = 0.05};
  const Expectation with_time{.variation = 0.1, .chance_flat = 0.6};
  const Expectation with_another{.variation = 0.1, .chance_flat = 0.8};
  return {time, effect, site, with_time, with_time, with_another};
}

[[nodiscard]] inline std::vector<Expectation> expected_of_log_scale() {
  const Expectation time{.variation = 0.3, .chance_flat = 0.5, .most_rank = 28};
  const Expectation effect{.variation = 0.12, .chance_flat = 0.6};
  const Expectation site{.variation = 0.12, .chance_flat = 0.4};
  const Expectation site_slope{.variation = 0.05, .chance_flat = 0.95};
  const Expectation with_time{.variation = 0.08, .chance_flat = 0.85};
  return {time, effect, site, site_slope, with_time};
}

[[nodiscard]] inline std::vector<Expectation> expected_of_skew() {
  const Expectation time{.variation = 0.3, .chance_flat = 0.6, .level = 0.5, .most_rank = 8};
  const Expectation effect{.variation = 0.15, .chance_flat = 0.8, .most_rank = 4};
  return {time, effect};
}

[[nodiscard]] inline std::vector<Expectation> expected_of_log_odds() {
  const Expectation time{.variation = 1, .chance_flat = 0.5};
  const Expectation effect{.variation = 0.5, .chance_flat = 0.5};
  const Expectation with_time{.variation = 0.3, .chance_flat = 0.85};
  return {time, effect, effect, with_time, with_time};
}

}  // namespace driftmix
