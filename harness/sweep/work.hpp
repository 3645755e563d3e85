#pragma once

#include "harness/sweep/job.hpp"

// `driftmix work` does jobs for a program that cannot isolate them itself: a Dask worker, or a comparison.
namespace driftmix {

/// Answers each job on standard input with its result, both as lines of JSON.
void serve_jobs();

/// A script is scored through that command, so it is isolated and limited as in a sweep.
[[nodiscard]] Contender isolated_contender(const Entrant& entrant, const Limits& limits);

}  // namespace driftmix
