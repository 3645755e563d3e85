#pragma once

#include "analysis/fitting/data_request.hpp"
#include "driftmix/study.hpp"

namespace driftmix {

/// A path that may start with `$NAME/`, for the folder in that environment variable. It is empty if that is not set.
[[nodiscard]] std::filesystem::path expand_path(const std::string& text, const std::filesystem::path& relative_to);

}  // namespace driftmix
