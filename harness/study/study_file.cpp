#include <algorithm>
#include <map>

#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "harness/study/study.hpp"
#include "harness/study/toml.hpp"

namespace driftmix {
namespace {

constexpr std::size_t max_study_bytes = 1 << 20;

class StudyReader {
 public:
  explicit StudyReader(std::filesystem::path path) : path_(std::move(path)) {}

  Study read(const toml::table& file) {
    allow(file, {"scenarios", "methods", "dims", "sizes", "replicates", "seed", "method", "also", "timeout", "memory",
                 "version"});
    if (const toml::node* version = file.get("version");
        version != nullptr && integer(*version, "version", 1, 1000) > 1) {
      throw error(*version, "this study needs a newer driftmix");
    }
    Study study{.name = path_.stem(), .entrants = entrants(file), .cells = {}, .limits = {}};
    if (const toml::node* seed = file.get("seed"))
      study.seed = integer(*seed, "seed", 0, std::numeric_limits<Index>::max());
    if (const toml::node* timeout = file.get("timeout")) study.limits.seconds = positive(*timeout, "timeout");
    if (const toml::node* memory = file.get("memory")) study.limits.megabytes = positive(*memory, "memory");
    add_grid(file, file, count(study.entrants));
    for (const toml::node* block : items(file.get("also"))) {
      allow(table(*block, "also"), {"scenarios", "dims", "sizes", "replicates"});
      add_grid(*block->as_table(), file, count(study.entrants));
    }
    for (const auto& [cell, replicates] : cells_)
      study.cells.push_back({std::get<0>(cell), std::get<1>(cell), std::get<2>(cell), replicates});
    return study;
  }

 private:
  [[nodiscard]] InputError error(const toml::node& at, std::string_view cause) const {
    return InputError("{}, line {}, column {}: {}", path_.string(), at.source().begin.line, at.source().begin.column,
                      cause);
  }

  /// Adds the place in the file to any InputError from `body`.
  template <class Body>
  auto located(const toml::node& at, Body body) const {
    try {
      return body();
    } catch (const InputError& inner) {
      throw error(at, inner.what());
    }
  }

  void allow(const toml::table& keys, const std::vector<std::string>& known) const {
    for (const auto& [key, value] : keys) {
      if (std::ranges::count(known, key.str()) == 0) throw error(value, unknown_name("key", key.str(), known).what());
    }
  }

  /// The elements of a list. A single value counts as a list of one.
  static std::vector<const toml::node*> items(const toml::node* list) {
    if (list == nullptr) return {};
    if (!list->is_array()) return {list};
    std::vector<const toml::node*> result;
    for (const toml::node& item : *list->as_array()) result.push_back(&item);
    return result;
  }

  [[nodiscard]] std::vector<const toml::node*> required(const toml::table& block, const toml::table& file,
                                                        const char* key) const {
    auto list = items(block.contains(key) ? block.get(key) : file.get(key));
    if (list.empty()) throw InputError("{}: '{}' is missing or empty", path_.string(), key);
    return list;
  }

  [[nodiscard]] Index integer(const toml::node& node, const char* key, Index min, Index max) const {
    const auto value = node.is_number() ? node.value<Index>() : std::nullopt;
    if (!value || *value < min || *value > max)
      throw error(node, fmt::format("'{}' takes whole numbers from {} to {}", key, min, max));
    return *value;
  }

  [[nodiscard]] double positive(const toml::node& node, const char* key) const {
    const auto value = node.value<double>();
    if (!value || !(*value > 0 && *value < 1e12))
      throw error(node, fmt::format("'{}' must be a number above zero", key));
    return *value;
  }

  [[nodiscard]] std::string text(const toml::node& node, const char* key) const {
    if (!node.is_string()) throw error(node, fmt::format("'{}' takes text in quotes", key));
    return node.as_string()->get();
  }

  [[nodiscard]] const toml::table& table(const toml::node& node, const char* key) const {
    if (!node.is_table()) throw error(node, fmt::format("'{}' must be a table", key));
    return *node.as_table();
  }

  [[nodiscard]] Settings settings(const toml::node* options) const {
    Settings result;
    if (options == nullptr) return result;
    for (const auto& [key, value] : table(*options, "options")) {
      std::vector<std::string> parts;
      for (const toml::node* item : items(&value)) {
        if (item->is_boolean()) {
          parts.emplace_back(item->value_or(false) ? "true" : "false");
        } else {
          parts.push_back(item->is_number() ? fmt::format("{}", item->value_or(0.0)) : text(*item, "options"));
        }
      }
      result[std::string(key.str())] = fmt::format("{}", fmt::join(parts, ","));
    }
    return result;
  }

  [[nodiscard]] Entrant defined(const std::string& label, const toml::table& definition) const {
    allow(definition, {"use", "options", "script", "interpreter", "max_dim"});
    const Settings options = settings(definition.get("options"));
    Entrant entrant{.label = label, .settings = options};
    if (const toml::node* script = definition.get("script")) {
      if (definition.contains("use")) throw error(*script, "a method has either 'use' or 'script'");
      entrant.script = path_.parent_path() / text(*script, "script");
      std::error_code ignored;
      if (!std::filesystem::is_regular_file(entrant.script, ignored))
        throw error(*script, "there is no file " + excerpt(entrant.script.string(), 200));
      entrant.script_text =
          located(*script, [&] { return read_text(entrant.script, {.max_bytes = 16 * max_study_bytes}); });
      for (const toml::node* word : items(definition.get("interpreter")))
        entrant.interpreter.push_back(text(*word, "interpreter"));
    } else {
      const std::string name = definition.contains("use") ? text(*definition.get("use"), "use") : label;
      entrant = located(definition, [&] { return Entrant::built_in(name, options); });
      entrant.label = label;
    }
    if (const toml::node* limit = definition.get("max_dim"))
      entrant.max_dim = std::min(entrant.max_dim, integer(*limit, "max_dim", 1, max_dim));
    return entrant;
  }

  [[nodiscard]] std::vector<Entrant> entrants(const toml::table& file) const {
    const toml::table none;
    const toml::table& definitions = file.contains("method") ? table(*file.get("method"), "method") : none;
    std::map<std::string, Entrant> by_label;
    for (const toml::node* item : required(file, file, "methods")) {
      const std::string label = text(*item, "methods");
      if (label.empty() || label != excerpt(trim(label), 200))
        throw error(*item, "a method's name must be 1 to 200 printable characters");
      if (by_label.contains(label))
        throw error(*item, fmt::format("'{}' is listed twice; name a variant under [method.NAME]", label));
      const toml::node* definition = definitions.get(label);
      by_label[label] = definition != nullptr ? defined(label, table(*definition, "method"))
                                              : located(*item, [&] { return Entrant::built_in(label); });
    }
    for (const auto& [label, definition] : definitions) {
      if (!by_label.contains(std::string(label.str())))
        throw error(definition, fmt::format("'{}' is defined but not listed in 'methods'", excerpt(label.str())));
    }
    std::vector<Entrant> result;
    result.reserve(by_label.size());
    for (auto& entry : by_label) result.push_back(std::move(entry.second));
    return result;
  }

  /// Adds the cells of `block`, which takes the keys that it lacks from `file`.
  void add_grid(const toml::table& block, const toml::table& file, Index methods) {
    const auto counts = required(block, file, "replicates");
    if (counts.size() > 1) throw error(*counts[1], "'replicates' is one number");
    const Index replicates = integer(*counts[0], "replicates", 1, max_runs);
    const auto dims = required(block, file, "dims");
    const auto sizes = required(block, file, "sizes");
    for (const toml::node* name : required(block, file, "scenarios")) {
      const std::string spelt = text(*name, "scenarios");
      const Scenario* scenario = located(*name, [&] { return &find_scenario(spelt); });
      for (const toml::node* dim : dims) {
        for (const toml::node* size : sizes) {
          const Index d = integer(*dim, "dims", 1, max_dim);
          const Index n = integer(*size, "sizes", 1, 1000000000);
          located(*size, [&] { check_size(*scenario, d, n); });
          if ((runs_ += replicates * methods) > max_runs)
            throw error(*size, fmt::format("a study may have at most {} runs", max_runs));
          cells_[{scenario->name, d, n}] = replicates;
        }
      }
    }
  }

  std::filesystem::path path_;
  std::map<std::tuple<std::string, Index, Index>, Index> cells_;
  Index runs_ = 0;
};

}  // namespace

Study parse_study(std::string_view text, const std::filesystem::path& path) {
  // The parser recurses once per part of a dotted key, and sets no limit of its own on them.
  for (const std::string& line : split(text, '\n')) {
    if (std::ranges::count(line, '.') > 1000) throw InputError("{}: a line has over 1000 dots", path.string());
  }
  try {
    return StudyReader(path).read(toml::parse(text));
  } catch (const toml::parse_error& error) {
    throw InputError("{}, line {}, column {}: {}", path.string(), error.source().begin.line,
                     error.source().begin.column, error.description());
  }
}

Study read_study(const std::filesystem::path& path) {
  return parse_study(read_text(path, {.max_bytes = max_study_bytes}), path);
}

}  // namespace driftmix
