#include "harness/study/study.hpp"

#include "core/base/strings.hpp"
#include "harness/run/script_method.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {

Entrant Entrant::built_in(const std::string& name, const Settings& settings) {
  const bool published = name == "node-published";
  const Method& method = find_method(published ? "node" : name);
  const Options options(method.options, settings);
  return {.label = name,
          .method = method.name,
          .settings = (published ? options.with_defaults({{"preset", "published"}}) : options).given(),
          .max_dim = method.max_dim};
}

std::pair<Method, Settings> Entrant::resolve() const {
  if (method.empty()) return {script_method(label, script, interpreter, settings), {}};
  return {find_method(method), settings};
}

std::string Entrant::identity() const {
  const Json parts{code_fingerprint(resolve().first.source), method, settings, stable_hash(script_text), interpreter};
  return fmt::format("{:016x}", stable_hash(dump_json(parts)));
}

const Entrant& Study::entrant(const std::string& label) const {
  std::vector<std::string> labels;
  for (const Entrant& listed : entrants) {
    if (listed.label == label) return listed;
    labels.push_back(listed.label);
  }
  throw unknown_name("method", label, labels);
}

}  // namespace driftmix
