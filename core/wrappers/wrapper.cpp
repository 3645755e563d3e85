#include "core/wrappers/wrapper.hpp"

#include "core/base/registry.hpp"

namespace driftmix {
namespace {

Registry<WrapperKind>& wrapper_kinds() {
  static Registry<WrapperKind> registry("kind of part");
  return registry;
}

}  // namespace

WrapperRegistration::WrapperRegistration(WrapperKind kind) { wrapper_kinds().add(std::move(kind)); }

std::vector<std::string> wrapper_names() { return wrapper_kinds().names(); }

ProcessPtr load_wrapped(const Json& saved, Index dim) {
  return wrapper_kinds().find(saved.at("kind")).load(saved, dim);
}

ProcessPtr load_part(const Json& saved, Index dim) {
  expect(saved.at("kind") != "cycle", "a cycle is inside another part");  // Each level would double the work.
  return load_wrapped(saved, dim);
}

}  // namespace driftmix
