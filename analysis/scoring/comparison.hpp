#pragma once

#include "analysis/scoring/cross_validation.hpp"
#include "core/io/result_folder.hpp"

namespace driftmix {

/// A method under the name by which tables list it.
struct Contender {
  std::string label;
  Method method;
  Settings settings{};
};

struct Comparison {
  Frame ranking;      ///< One row per method, the best first.
  Frame calibration;  ///< Per method, the share of held-out rows under each nominal level.
  Frame left_out;     ///< Per method, the Wasserstein distance at each time that was left out.
  Index failed = 0;
  Index dim = 1;
  std::uint64_t seed = 1;
  Frame by_group{};  ///< The ranking within each group, if there are groups.
  Frame centiles{};  ///< Each method's in the first holdout, and without a method, the rows' own.

  /// `data` names what was compared, and `build` is the provenance of the program.
  [[nodiscard]] ResultFolder folder(const std::string& data, const Json& build) const;
};

/// Scores methods where no truth is known, all on the same holdouts and over the rows of all groups; docs/fitting.md
/// has the method. A method that fails gets a row with its reason.
[[nodiscard]] Comparison compare_methods(const std::vector<Contender>& contenders, const CrossValidation& holdouts);

}  // namespace driftmix
