#include <set>

#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "harness/run/joint.hpp"
#include "harness/run/oracle.hpp"
#include "harness/run/search.hpp"
#include "harness/script/loaded_code.hpp"
#include "harness/script/requirements.hpp"
#include "harness/script/script_method.hpp"
#include "harness/study/study.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {
namespace {

/// Besides those that fit a user's table, two need what only a study has.
Method study_method(const std::string& name) {
  return name == oracle_name ? oracle_method() : name == joint_name ? joint_method() : find_method(name);
}

std::vector<OptionSpec> options_of(const Entrant& built_in) {
  return built_in.role == Entrant::Role::scenario ? find_scenario(built_in.method).options
                                                  : study_method(built_in.method).options;
}

std::string hashed(const Json& parts) { return fmt::format("{:016x}", stable_hash(dump_json(parts))); }

/// A compiled program has no text.
std::string text_of(const std::filesystem::path& script) {
  try {
    return read_text(script);
  } catch (const NotText&) {
    return "";
  }
}

bool lacks_packages(const Entrant& entrant) {
  return std::ranges::any_of(entrant.requirements, [](const auto& entry) { return entry.second.empty(); });
}

void check_lists(const Entrant& entrant, const OptionLists& lists) {
  for (const auto& [name, values] : lists) {
    if (values.empty()) throw InputError("the list of values for '{}' is empty", excerpt(name));
    std::set<Settings> seen;
    for (const std::string& value : values) {
      if (!seen.insert(entrant.with({{name, value}}).settings).second)
        throw InputError("the list for '{}' has the value {} twice", excerpt(name), excerpt(value));
    }
  }
}

}  // namespace

bool names_a_script(const std::string& name) { return name.find_first_of("./") != std::string::npos; }

ScriptCall script_call(const Entrant& entrant) {
  if (lacks_packages(entrant))
    throw std::runtime_error(missing_packages_text(entrant.requirements, entrant.script, entrant.interpreter));
  return {entrant.script, entrant.interpreter, entrant.settings, script_code(entrant)};
}

// The label counts, as two scripts with the same text may lie beside different modules.
std::string script_code(const Entrant& entrant) {
  return hashed({entrant.family, entrant.role, stable_hash(entrant.script_text), entrant.interpreter});
}

Entrant Entrant::built_in(const std::string& name, const Settings& settings) {
  const bool published = name == "node-published";
  const Method method = study_method(published ? "node" : name);
  const Options options(method.options, settings);
  return {.label = name,
          .method = method.name,
          .settings = (published ? options.with_defaults({{"preset", "published"}}) : options).given(),
          .max_dim = method.max_dim};
}

Entrant Entrant::named(const std::string& name, const Settings& settings, Role role) {
  if (role == Role::metric || names_a_script(name))
    return scripted(std::filesystem::path(name).stem(), name, role).with(settings);
  if (role == Role::method) return built_in(name, settings);
  return Entrant{.label = name, .method = find_scenario(name).name, .role = role}.with(settings);
}

Entrant Entrant::scripted(const std::string& label, const std::filesystem::path& path, Role role,
                          std::vector<std::string> interpreter, std::vector<std::string> packages) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored))
    throw InputError("there is no script {}", excerpt(path.string(), 200));
  Entrant entrant{.label = label,
                  .script = path,
                  .script_text = text_of(path),
                  .interpreter = std::move(interpreter),
                  .role = role};
  (void)ScriptTraits::declared_in(entrant.script_text);
  for (const std::string& file : declared(entrant.script_text, "uses")) {
    if (!std::filesystem::exists(path.parent_path() / file, ignored))
      throw InputError("{} says that it uses '{}', and there is no such file", path.string(), excerpt(file));
  }
  std::ranges::copy(declared(entrant.script_text, "requires"), std::back_inserter(packages));
  entrant.requirements = installed_versions(packages, path, entrant.interpreter);
  return entrant;
}

Entrant Entrant::with(const Settings& more) const {
  Entrant other = *this;
  for (const auto& [name, value] : more) {
    if (name.empty() || name.find_first_of("= \t\n") != std::string::npos)
      throw InputError("an option cannot be called '{}'", excerpt(name));
    if (axes.contains(name) || search.contains(name) || !other.settings.emplace(name, value).second)
      throw InputError("'{}' gets the option '{}' twice; give it one value, a grid or a search", family, excerpt(name));
  }
  if (script.empty()) other.settings = Options(options_of(*this), other.settings).given();
  return other;
}

std::vector<Entrant> Entrant::over(const OptionLists& grid) const {
  constexpr std::size_t most_variants = 10000;
  check_lists(*this, grid);
  std::vector<Entrant> variants;
  for (const Settings& values : combinations(grid, most_variants + 1)) {
    Entrant& variant = variants.emplace_back(with(values));
    variant.axes.insert(values.begin(), values.end());
    std::vector<std::string> words;
    for (const auto& [name, value] : variant.axes) words.push_back(fmt::format("{}={}", name, value));
    if (!words.empty()) variant.label = fmt::format("{}[{}]", family, fmt::join(words, ","));
  }
  if (variants.size() > most_variants) throw InputError("a grid may have at most {} combinations", most_variants);
  return variants;
}

Entrant Entrant::searching(const OptionLists& lists) const {
  if (!lists.empty() && (role != Role::method || method == joint_name))
    throw InputError("'{}' takes a grid, but no search", family);
  check_lists(*this, lists);
  Entrant other = *this;
  other.search.insert(lists.begin(), lists.end());
  return other;
}

Contender Entrant::contender() const {
  auto [resolved, own_settings] = resolve();
  return {label, std::move(resolved), std::move(own_settings)};
}

std::pair<Method, Settings> Entrant::resolve() const {
  if (!search.empty()) {
    Entrant plain = *this;
    plain.search.clear();
    const auto candidate = [plain](const Settings& values) { return plain.with(values).contender(); };
    return {searched(candidate, search), {}};
  }
  if (script.empty()) return {study_method(method), settings};
  const auto call = [own = *this] { return script_call(own); };
  return {script_method(label, call, ScriptTraits::declared_in(script_text)), {}};
}

Scenario Entrant::scenario(Index dim) const {
  if (script.empty()) return find_scenario(method).with(settings);
  return script_scenario(label, script_call(*this), ScriptTraits::declared_in(script_text), dim);
}

std::string Entrant::definition() const {
  const std::string program = script.empty() ? "" : script_text.empty() ? file_digest(script) : script_code(*this);
  return hashed({method, settings, search, program});
}

std::string Entrant::identity() const {
  if (!script.empty()) return hashed({definition(), requirements});
  return hashed({definition(), code_fingerprint(role == Role::scenario ? find_scenario(method).source
                                                                       : study_method(method).source)});
}

}  // namespace driftmix
