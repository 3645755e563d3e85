#pragma once

#include "driftmix/study.hpp"

namespace driftmix {

/// The first `most` ways to give each option one of its values.
[[nodiscard]] std::vector<Settings> combinations(const OptionLists& lists, std::size_t most);

/// The `candidate` that the shared tuning chooses among `lists`, fitted again to all rows. The search tries every
/// combination if the budget allows, and otherwise walks from the middle of each list. A method without a density is
/// judged by its energy score.
[[nodiscard]] Method searched(const std::function<Contender(const Settings&)>& candidate, const OptionLists& lists);

}  // namespace driftmix
