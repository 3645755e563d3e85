#include "driftmix/estimator.hpp"

#include "core/base/registry.hpp"

namespace driftmix {
namespace {

Registry<Method>& methods() {
  static Registry<Method> registry("method");
  return registry;
}

}  // namespace

Registration::Registration(Method method, const char* source) {
  method.source = source;
  methods().add(std::move(method));
}

std::vector<std::string> method_names() { return methods().names(); }
const Method& find_method(const std::string& name) { return methods().find(name); }

}  // namespace driftmix
