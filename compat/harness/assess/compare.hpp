#pragma once

#include "core/io/csv_writer.hpp"
#include "harness/study/study.hpp"

namespace driftmix {

/// The tables of a `Comparison`, as CSV.
struct ComparisonTables {
  std::string ranking;
  std::string calibration;
  std::string left_out;
  Index failed = 0;
};

/// `compare_methods` with its tables as text. It serves programs written for earlier releases.
[[nodiscard]] inline ComparisonTables compare(const std::vector<Entrant>& entrants, const Series& data,
                                              const FitRequest& request) {
  std::vector<Contender> contenders;
  contenders.reserve(entrants.size());
  for (const Entrant& entrant : entrants) contenders.push_back(entrant.contender());
  const Comparison result = compare_methods(contenders, data, request);
  return {to_csv(result.ranking), to_csv(result.calibration), to_csv(result.left_out), result.failed};
}

}  // namespace driftmix
