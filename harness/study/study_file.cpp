#include <algorithm>
#include <map>
#include <set>

#include "analysis/scoring/scoreboard.hpp"
#include "core/base/strings.hpp"
#include "core/io/files.hpp"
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
                 "version", "datasets", "dataset", "scenario", "quoted", "times", "metric"});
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
    add_metrics(file, study);
    define_scenarios(file);
    add_quoted(file, study);
    if (!file.contains("datasets") || file.contains("scenarios")) add_grid(file, file, study);
    for (const toml::node* block : items(file.get("also"))) {
      allow(table(*block, "also"), {"scenarios", "dims", "sizes", "times", "replicates"});
      add_grid(*block->as_table(), file, study);
    }
    for (const auto& entry : cells_) study.cells.push_back(entry.second);
    for (const auto& entry : scenarios_) std::ranges::copy(entry.second, std::back_inserter(study.scenarios));
    located(file, [&] { study.check(); });
    return study;
  }

 private:
  using Role = Entrant::Role;

  /// A list stands for one value with several parts. It is easily written where a grid is meant.
  void refuse_lists(const toml::table& options) const {
    for (const auto& [option, value] : options) {
      if (items(&value).size() < 2 || (option.str() == "ridge" && options.contains("components"))) continue;
      throw error(value,
                  fmt::format("the option '{0}' takes one value; to run each of these, write grid = {{ {0} = [...] }}, "
                              "or search to choose among them{1}",
                              excerpt(option.str()),
                              option.str() == "ridge" ? ". For a ridge on each component, set components too" : ""));
    }
  }

  /// All of its grid.
  [[nodiscard]] std::vector<Entrant> defined(const std::string& label, const toml::table& keys, Role role) const {
    const Settings options = settings(keys.get("options"));
    Entrant entrant;
    if (const toml::node* script = keys.get("script")) {
      if (keys.contains("use")) throw error(*script, "give either 'use' or 'script'");
      const std::filesystem::path file = folder() / text(*script, "script");
      const std::vector<std::string> interpreter = texts(keys, "interpreter");
      const std::vector<std::string> packages = texts(keys, "requires");
      entrant =
          located(*script, [&] { return Entrant::scripted(label, file, role, interpreter, packages).with(options); });
    } else {
      const std::string used = keys.contains("use") ? text(*keys.get("use"), "use") : label;
      if (names_a_script(used))
        throw error(keys, fmt::format("'{}' is not built in; name its file with 'script'", excerpt(used)));
      refuse_lists(optional_table(keys, "options"));
      entrant = located(keys, [&] { return Entrant::named(used, options, role); });
      entrant.label = entrant.family = label;
    }
    if (const toml::node* limit = keys.get("max_dim"))
      entrant.max_dim = std::min(entrant.max_dim, integer(*limit, "max_dim", 1, max_dim));
    const OptionLists search = lists(keys, "search");
    const OptionLists grid = lists(keys, "grid");
    return located(keys, [&] { return entrant.searching(search).over(grid); });
  }

  [[nodiscard]] std::vector<Entrant> entrants(const toml::table& file) const {
    const toml::table& definitions = optional_table(file, "method");
    std::set<std::string> listed;
    std::vector<Entrant> result;
    for (const toml::node* item : required(file, file, "methods")) {
      const std::string label = name(*item, "methods", "method");
      if (!listed.insert(label).second)
        throw error(*item, fmt::format("'{}' is listed twice; name a variant under [method.NAME]", label));
      if (const toml::node* definition = definitions.get(label)) {
        const toml::table& keys = table(*definition, "method");
        allow(keys, {"use", "options", "grid", "search", "script", "interpreter", "max_dim", "requires"});
        std::ranges::copy(defined(label, keys, Role::method), std::back_inserter(result));
      } else {
        result.push_back(located(*item, [&] { return Entrant::built_in(label); }));
      }
    }
    for (const auto& [label, definition] : definitions) {
      if (!listed.contains(std::string(label.str())))
        throw error(definition, fmt::format("'{}' is defined but not listed in 'methods'", excerpt(label.str())));
    }
    std::ranges::sort(result, {}, &Entrant::label);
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
    const toml::table& definitions = optional_table(file, "dataset");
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

  void add_metrics(const toml::table& file, Study& study) const {
    for (const auto& [label, definition] : optional_table(file, "metric")) {
      const toml::table& keys = table(definition, "metric");
      allow(keys, {"script", "options", "interpreter", "requires", "higher_is_better"});
      if (!keys.contains("script")) throw error(definition, "a metric needs a 'script'");
      const toml::node* higher = keys.get("higher_is_better");
      if (higher != nullptr && !higher->is_boolean()) throw error(*higher, "'higher_is_better' is true or false");
      study.metrics.push_back(defined(std::string(label.str()), keys, Role::metric).at(0));
      study.metrics.back().higher_is_better = keys["higher_is_better"].value_or(false);
    }
  }

  void define_scenarios(const toml::table& file) {
    for (const auto& [label, definition] : optional_table(file, "scenario")) {
      const toml::table& keys = table(definition, "scenario");
      allow(keys, {"use", "options", "grid", "script", "interpreter", "requires"});
      scenarios_[std::string(label.str())] = defined(std::string(label.str()), keys, Role::scenario);
    }
  }

  const std::vector<Entrant>& scenarios_named(const toml::node& listed) {
    const std::string spelt = text(listed, "scenarios");
    if (!scenarios_.contains(spelt))
      scenarios_[spelt] = {
          located(listed, [&] { return Entrant::named(find_scenario(spelt).name, {}, Role::scenario); })};
    return scenarios_[spelt];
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
    Indices times;
    for (const toml::node* item :
         block.contains("times") || file.contains("times") ? required(block, file, "times") : items(nullptr))
      times.push_back(integer(*item, "times", 2, most_times));
    if (times.empty()) times = {0};
    const auto add = [&](const Entrant& scenario, const toml::node& dim, const toml::node& size) {
      const Index d = integer(dim, "dims", 1, max_dim);
      const Index n = integer(size, "sizes", 1, 1000000000);
      for (const Index seen : times) {
        const Cell cell = located(size, [&] { return cell_of(scenario, d, n, seen, replicates); });
        if ((runs_ += replicates * count(study.entrants)) > max_runs)
          throw error(size, fmt::format("a study may have at most {} runs", max_runs));
        cells_.insert_or_assign(cell.place(), cell);
      }
    };
    for (const toml::node* listed : required(block, file, "scenarios")) {
      for (const Entrant& scenario : scenarios_named(*listed)) {
        for (const toml::node* dim : dims) {
          for (const toml::node* size : sizes) add(scenario, *dim, *size);
        }
      }
    }
  }

  std::map<std::string, std::vector<Entrant>> scenarios_;  // By family.
  std::map<std::tuple<std::string, Index, Index, Index>, Cell> cells_;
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
