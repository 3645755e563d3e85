#pragma once

#include <array>

#include "analysis/scoring/holdout.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {

/// How far a fit's draws are from the rows of one left-out time.
struct Distances {
  enum Kind : Index { wasserstein, wasserstein2, mmd, kinds };

  double time;
  bool forecast = false;
  std::array<std::vector<double>, kinds> repeats{};  ///< Each from other draws.

  [[nodiscard]] Estimate mean(Kind kind) const { return estimate_mean(repeats[kind]); }

  [[nodiscard]] static Distances load(const Json& saved);
  [[nodiscard]] Json save() const;
};

/// `n` draws, in the contexts of `rows` and in proportion to their weights.
[[nodiscard]] Matrix draws_like(const Model& model, const Series& rows, Index n, bool forecast, Rng& rng);

[[nodiscard]] Distances distances_at(const Model& model, const Holdout& holdout, const LeftOutTime& left_out);

}  // namespace driftmix
