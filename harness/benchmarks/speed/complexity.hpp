#pragma once

#include "core/data/frame.hpp"

// Proposition 2 of the paper: a mixture at each time, against one joint mixture in d (m + 1) dimensions.
namespace driftmix {

/// `n` paths through `k` clusters, each with `d` values at `times` times.
struct PathSize {
  Index times;
  Index d;
  Index k;
  Index n;
};

/// Registers benchmarks of the MMD's terms, with each size in turn from half to four times that of `usual`.
void register_costs(const PathSize& usual);

/// What the two fits take and how well they do, for paths with and without dependence over time.
[[nodiscard]] Frame joint_against_per_time(const PathSize& size);

}  // namespace driftmix
