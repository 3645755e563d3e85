#pragma once

#include "driftmix/process.hpp"

namespace driftmix {

/// A kind of wrapper in model files, under the name that its `save` gives as "kind".
struct WrapperKind {
  std::string name;
  std::function<ProcessPtr(const Json& saved, Index dim)> load;  ///< What it reads is untrusted input.
};

/// A wrapper registers its kind by defining one of these in its own file.
struct WrapperRegistration {
  explicit WrapperRegistration(WrapperKind kind);
};

/// Reads a wrapper of any kind.
[[nodiscard]] ProcessPtr load_wrapped(const Json& saved, Index dim);
/// The same for one that is inside another.
[[nodiscard]] ProcessPtr load_part(const Json& saved, Index dim);

}  // namespace driftmix
