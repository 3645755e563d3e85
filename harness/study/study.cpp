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

Entrant Entrant::named(const std::string& name, const Settings& settings) {
  if (name.find_first_of("./") == std::string::npos) return built_in(name, settings);
  if (!std::filesystem::is_regular_file(name)) throw InputError("there is no script {}", name);
  return {.label = std::filesystem::path(name).stem(), .settings = settings, .script = name};
}

Contender Entrant::contender() const {
  auto [resolved, own_settings] = resolve();
  return {label, std::move(resolved), std::move(own_settings)};
}

std::pair<Method, Settings> Entrant::resolve() const {
  if (method.empty()) return {script_method(label, script, interpreter, settings), {}};
  return {find_method(method), settings};
}

std::string Entrant::identity() const {
  const Json parts{code_fingerprint(resolve().first.source), method, settings, stable_hash(script_text), interpreter};
  return fmt::format("{:016x}", stable_hash(dump_json(parts)));
}

std::vector<Contender> contenders_named(const std::vector<std::string>& names, Index dim) {
  std::vector<Contender> contenders;
  for (const std::string& name : names) {
    if (std::ranges::count(names, name) > 1) throw InputError("{} lists '{}' twice", option_name("methods"), name);
    contenders.push_back(Entrant::named(name).contender());
  }
  if (!names.empty()) return contenders;
  for (const std::string& name : method_names()) {
    if (dim <= find_method(name).max_dim) contenders.push_back(Entrant::built_in(name).contender());
  }
  return contenders;
}

Study Study::at_most(Index replicates) const {
  check_range("replicates", replicates, 1);
  Study smaller = *this;
  for (Cell& cell : smaller.cells) cell.replicates = std::min(cell.replicates, replicates);
  return smaller;
}

RunResult Study::run(const std::string& label, Replicate replicate) const {
  replicate.study_seed = seed;
  const auto [method, settings] = entrant(label).resolve();
  return run_replicate(method, settings, replicate);
}

Study find_study(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  const fs::path own = resources() / "studies" / fs::path(path).replace_extension(".toml");
  return read_study(!fs::is_regular_file(path) && !path.has_parent_path() && fs::exists(own) ? own : path);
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
