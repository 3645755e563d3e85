#pragma once

#include "core/estimation/tuning.hpp"
#include "methods/flow/parameters.hpp"

namespace driftmix {

/// The winner of a search, and the last training on all rows that lets the held-out ones count too.
struct FlowSearch {
  Trial trial;
  Settings winner;  ///< As they were given to its attempt.
  int last_steps;
  double last_rate;
  std::uint64_t last_seed;
  FitReport report;
};

/// Trains a flow of this shape, from these parameters.
using FlowAttempt = std::function<Trial(const FlowShape&, const Floats& initial, const Options&)>;

/// Searches the options of `maf`, or those of `maf-mog`.
[[nodiscard]] FlowSearch search_flow(Index dim, const Options& given, std::uint64_t seed, const FlowAttempt& attempt);

}  // namespace driftmix
