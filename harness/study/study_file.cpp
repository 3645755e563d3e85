#include <algorithm>
#include <map>

#include "analysis/scoring/scoreboard.hpp"
#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "harness/run/script_method.hpp"
#include "harness/study/study.hpp"
#include "harness/study/toml_fields.hpp"

namespace driftmix {
namespace {

constexpr std::size_t max_study_bytes = 1 << 20;

class StudyReader : TomlFields {
 public:
  using TomlFields::TomlFields;

  Study read(const toml::table& file) {
    allow(file, {"scenarios", "methods", "dims", "sizes", "replicates", "seed", "method", "also", "timeout", "memory",
                 "version", "datasets", "dataset", "scenario", "quoted"});
    if (const toml::node* version = file.get("version");
        version != nullptr && integer(*version, "version", 1, 1000) > 1) {
      throw error(*version, "this study needs a newer driftmix");
    }
    Study study{.name = path().stem(), .entrants = entrants(file), .cells = {}, .limits = {}};
    if (const toml::node* seed = file.get("seed"))
      study.seed = integer(*seed, "seed", 0, std::numeric_limits<Index>::max());
    if (const toml::node* timeout = file.get("timeout")) study.limits.seconds = positive(*timeout, "timeout");
    if (const toml::node* memory = file.get("memory")) study.limits.megabytes = positive(*memory, "memory");
    add_datasets(file, study);
    add_scenario_scripts(file, study);
    add_quoted(file, study);
    if (!file.contains("datasets") || file.contains("scenarios")) add_grid(file, file, study);
    for (const toml::node* block : items(file.get("also"))) {
      allow(table(*block, "also"), {"scenarios", "dims", "sizes", "replicates"});
      add_grid(*block->as_table(), file, study);
    }
    for (const auto& [cell, replicates] : cells_)
      study.cells.push_back({std::get<0>(cell), std::get<1>(cell), std::get<2>(cell), replicates});
    return study;
  }

 private:
  [[nodiscard]] Entrant defined(const std::string& label, const toml::table& definition) const {
    allow(definition, {"use", "options", "script", "interpreter", "max_dim", "requires"});
    const Settings options = settings(definition.get("options"));
    Entrant entrant{.label = label, .settings = options};
    if (const toml::node* script = definition.get("script")) {
      if (definition.contains("use")) throw error(*script, "a method has either 'use' or 'script'");
      entrant.script = folder() / text(*script, "script");
      std::error_code ignored;
      if (!std::filesystem::is_regular_file(entrant.script, ignored))
        throw error(*script, "there is no file " + excerpt(entrant.script.string(), 200));
      entrant.script_text =
          located(*script, [&] { return read_text(entrant.script, {.max_bytes = 16 * max_study_bytes}); });
      entrant.interpreter = texts(definition, "interpreter");
      const std::vector<std::string> packages = texts(definition, "requires");
      located(definition, [&] { entrant.find_requirements(packages); });
      located(*script, [&] { (void)ScriptTraits::declared_in(entrant.script_text); });
    } else {
      const std::string used = definition.contains("use") ? text(*definition.get("use"), "use") : label;
      entrant = located(definition, [&] { return Entrant::built_in(used, options); });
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
      const std::string label = name(*item, "methods", "method");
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

  /// Nothing if the set is optional and none of its paths leads to a file.
  [[nodiscard]] std::optional<DataRequest> source(const toml::table& keys) const {
    DataRequest found;
    Flags flags;
    found.describe_fit(flags);
    found.describe_folds(flags);
    fill(flags, keys, {"path", "optional"}, {{"left_out", "left_out_times"}});
    for (const toml::node* place : required(keys, keys, "path")) {
      found.path = expand_path(text(*place, "path"), folder());
      std::error_code ignored;
      if (std::filesystem::is_regular_file(found.path, ignored)) return found;
    }
    if (keys["optional"].value_or(false)) return std::nullopt;
    throw error(*keys.get("path"), "there is no file " + excerpt(words(keys, "path"), 200));
  }

  void add_datasets(const toml::table& file, Study& study) const {
    const toml::table none;
    const toml::table& definitions = file.contains("dataset") ? table(*file.get("dataset"), "dataset") : none;
    std::map<std::string, const toml::node*> by_name;
    for (const toml::node* item : items(file.get("datasets"))) {
      const std::string label = name(*item, "datasets", "data set");
      if (!definitions.contains(label)) throw error(*item, fmt::format("there is no table [dataset.{}]", label));
      if (!by_name.emplace(label, definitions.get(label)).second)
        throw error(*item, fmt::format("'{}' is listed twice", label));
    }
    for (const auto& [label, definition] : definitions) {
      if (!by_name.contains(std::string(label.str())))
        throw error(definition, fmt::format("'{}' is defined but not listed in 'datasets'", excerpt(label.str())));
    }
    std::vector<std::string> absent;
    for (const auto& entry : by_name) {
      const std::optional<DataRequest> found = source(table(*entry.second, "dataset"));
      Notes notes;
      if (found)
        study.datasets.push_back(
            located(*entry.second, [&] { return Dataset::read(entry.first, *found, study.seed, notes); }));
      if (!found) absent.push_back(entry.first);
      for (const std::string& note : notes) study.notes.push_back(entry.first + ": " + note);
    }
    if (!absent.empty())
      study.notes.push_back(
          fmt::format("left out the optional data sets whose files are missing: {}", fmt::join(absent, ", ")));
  }

  void add_scenario_scripts(const toml::table& file, Study& study) const {
    if (!file.contains("scenario")) return;
    for (const auto& [label, definition] : table(*file.get("scenario"), "scenario")) {
      const toml::table& keys = table(definition, "scenario");
      allow(keys, {"script", "options", "interpreter", "requires"});
      if (!keys.contains("script")) throw error(definition, "a scenario needs a 'script'");
      study.scenario_scripts.emplace(label.str(), defined(std::string(label.str()), keys));
    }
  }

  /// Figures for an optional data set that is missing are left out with it.
  void add_quoted(const toml::table& file, Study& study) const {
    if (!file.contains("quoted")) return;
    std::vector<std::string> known = texts(file, "datasets");
    known.emplace_back("source");
    for (const auto& [method, definition] : table(*file.get("quoted"), "quoted")) {
      const toml::table& keys = table(definition, "quoted");
      allow(keys, known);
      if (!keys.contains("source")) throw error(definition, "quoted figures need a 'source'");
      const std::string source = text(*keys.get("source"), "source");
      for (const Dataset& data : study.datasets) {
        if (!keys.contains(data.name)) continue;
        const toml::table& figures = table(*keys.get(data.name), data.name.c_str());
        allow(figures, Scoreboard::ranking_table().names());
        for (const auto& [score, value] : figures) {
          if (!std::isfinite(value.value_or(HUGE_VAL))) throw error(value, "a quoted figure must be a number");
          study.quoted.push_back(
              {data.name, std::string(method.str()), std::string(score.str()), value.value_or(0.0), source});
        }
      }
    }
  }

  /// Adds the cells of `block`, which takes the keys that it lacks from `file`.
  void add_grid(const toml::table& block, const toml::table& file, const Study& study) {
    const auto counts = required(block, file, "replicates");
    if (counts.size() > 1) throw error(*counts[1], "'replicates' is one number");
    const Index replicates = integer(*counts[0], "replicates", 1, max_runs);
    const auto dims = required(block, file, "dims");
    const auto sizes = required(block, file, "sizes");
    for (const toml::node* listed : required(block, file, "scenarios")) {
      const std::string spelt = text(*listed, "scenarios");
      if (!study.scenario_scripts.contains(spelt)) located(*listed, [&] { (void)find_scenario(spelt); });
      for (const toml::node* dim : dims) {
        for (const toml::node* size : sizes) {
          const Index d = integer(*dim, "dims", 1, max_dim);
          const Index n = integer(*size, "sizes", 1, 1000000000);
          located(*size, [&] { study.check_cell(spelt, d, n); });
          if ((runs_ += replicates * count(study.entrants)) > max_runs)
            throw error(*size, fmt::format("a study may have at most {} runs", max_runs));
          cells_[{spelt, d, n}] = replicates;
        }
      }
    }
  }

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
