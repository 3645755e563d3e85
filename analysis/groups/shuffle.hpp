#pragma once

#include <map>

#include "driftmix/distribution.hpp"

namespace driftmix {

/// Permutes the groups of some units, each within its stratum.
class Shuffle {
 public:
  Shuffle(Indices groups, const Indices& strata) : groups_(std::move(groups)) {
    for (Index unit = 0; unit < count(strata); ++unit) members_[strata[unit]].push_back(unit);
  }

  /// Each unit's group in one permutation. Number 0 is the observed one.
  [[nodiscard]] Indices draw(std::uint64_t seed, Index number) const {
    Indices groups = groups_;
    if (number == 0) return groups;
    Rng rng(seed, "groups", number);
    for (const auto& [stratum, units] : members_) {
      for (Index i = count(units) - 1; i > 0; --i) std::swap(groups[units[i]], groups[units[rng.below(i + 1)]]);
    }
    return groups;
  }

  /// Whether some stratum holds two groups.
  [[nodiscard]] bool can_move() const {
    for (const auto& [stratum, units] : members_) {
      for (const Index unit : units) {
        if (groups_[unit] != groups_[units[0]]) return true;
      }
    }
    return false;
  }

 private:
  Indices groups_;
  std::map<Index, Indices> members_;
};

}  // namespace driftmix
