#pragma once

#include "analysis/scoring/comparison.hpp"
#include "core/io/series_file.hpp"

namespace driftmix {

[[nodiscard]] inline Comparison compare_methods(const std::vector<Contender>& contenders, const Series& data,
                                                const FitRequest& request) {
  return compare_methods(contenders, CrossValidation(data, request));
}

[[nodiscard]] inline Comparison compare_in_groups(const std::vector<Contender>& contenders, const NamedSeries& data,
                                                  const FitRequest& request) {
  const Groups groups = Groups::of(data.groups);
  return compare_methods(contenders, CrossValidation(groups.placed(data), request, {}, groups));
}

}  // namespace driftmix
