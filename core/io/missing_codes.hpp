#pragma once

#include "core/base/error.hpp"

namespace driftmix {

/// The numbers that stand for a missing value.
struct MissingCodes {
  std::vector<double> stated{};
  bool are_found = true;  ///< Whether runs of nines that lie far beyond a column's other numbers count too.

  /// From a user's numbers, or "none". Either turns the finding off.
  [[nodiscard]] static MissingCodes parse(const std::vector<std::string>& words);

  /// Makes them NaN, and says so. `heading` is for that note.
  void remove(Eigen::Ref<Vector> column, const std::string& heading, Notes& notes) const;
};

}  // namespace driftmix
