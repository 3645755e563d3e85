#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/base/error.hpp"
#include "driftmix/observations.hpp"

namespace driftmix {

/// Whether a cell is blank, "NA" or its like.
[[nodiscard]] bool is_missing_label(std::string_view cell);

/// The place of `name`, or of the same number or level in another spelling.
[[nodiscard]] std::optional<Index> place_of_label(const std::vector<std::string>& names, const std::string& name);
/// The same, but it throws InputError, with the nearest, if there is none.
[[nodiscard]] Index find_label(const std::vector<std::string>& names, const std::string& name, std::string_view kind);

}  // namespace driftmix
