#pragma once

#include "driftmix/base.hpp"

// Proposition 2 of the paper: a mixture at each time, against one joint mixture in d (m + 1) dimensions.
namespace driftmix {

/// `n` paths through `k` clusters, each with `d` values at `times` times.
struct PathSize {
  Index times;
  Index d;
  Index k;
  Index n;
};

/// Registers benchmarks of the MMD's terms. Each size in turn grows from half that of `usual`, until the term is
/// slow.
void register_costs(const PathSize& usual);

}  // namespace driftmix
