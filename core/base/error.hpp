#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace driftmix {

/// Bad usage or input, which the user can mend. The command exits with status 2 on these, and 1 on all others.
class InputError : public std::runtime_error {
 public:
  template <class... Args>
  explicit InputError(fmt::format_string<Args...> message, Args&&... args)
      : std::runtime_error(fmt::format(message, std::forward<Args>(args)...)) {}
};

/// The error for a `kind` of thing ("option", "method") that has no such name. It suggests the nearest one.
[[nodiscard]] InputError unknown_name(std::string_view kind, std::string_view name,
                                      const std::vector<std::string>& known);

/// Remarks that the user should see: rows skipped, windows formed, a decision on a file's format.
using Notes = std::vector<std::string>;

}  // namespace driftmix
