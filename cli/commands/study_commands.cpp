// Running studies.
#include "cli/commands/parts.hpp"
#include "core/base/strings.hpp"
#include "harness/sweep/sweep.hpp"
#include "harness/sweep/work.hpp"

namespace driftmix::commands {
namespace {

Flags& describe_study(Flags& flags, std::string& file) {
  return flags.option("STUDY", file, "A study file, or the name of one that comes with driftmix, such as paper")
      .required();
}

void conclude(const Tally& tally, const std::string& out, Caller& caller) {
  Notes warnings;
  check_tally(tally, out, warnings);
  for (const std::string& warning : warnings) caller.say(NoteKind::warning, warning);
  caller.say(NoteKind::status, fmt::format("wrote the tables to {}; `driftmix report` draws them", out));
}

/// Reads words such as `node.components=3,10`, by the method or the scenario that they name. A value of several parts
/// stands in brackets.
std::map<std::string, OptionLists> lists_by_family(const char* flag, const std::vector<std::string>& words) {
  std::map<std::string, OptionLists> lists;
  for (const auto& [name, values] : parse_settings(words)) {
    const std::size_t dot = name.rfind('.');
    if (dot == std::string::npos)
      throw InputError("{} takes a method, its option and values, as in node.components=3,10", option_name(flag));
    std::vector<std::string>& own = lists[name.substr(0, dot)][name.substr(dot + 1)] = whole_labels(split(values, ','));
    for (std::string& value : own) {
      if (value.starts_with('[') && value.ends_with(']')) value = value.substr(1, value.size() - 2);
    }
  }
  return lists;
}

struct Sweep : Request {
  std::string file;
  std::string out;
  Index replicates = 0;
  std::vector<std::string> methods;
  std::vector<std::string> scenarios;
  Indices dims;
  Indices sizes;
  Indices times;
  std::vector<std::string> grid;
  std::vector<std::string> search;
  std::vector<std::string> metrics;
  std::string shard = "1/1";
  SweepOptions options{.device = "auto"};

  void describe(Flags& flags) override {
    describe_study(flags, file)
        .option("out", out, "The result folder")
        .required()
        .option("replicates", replicates, "Run no more than this many replicates of each cell", 1)
        .option("methods", methods, "Run only these: names from the study, other methods, or paths of scripts")
        .option("scenarios", scenarios,
                "Simulate only these: names from the study, other scenarios, or paths of scripts")
        .option("dims", dims, "Simulate only in these dimensions", 1, max_dim)
        .option("sizes", sizes, "Simulate only with these rows per time", 1, 1000000000)
        .option("times", times, "Simulate only with these numbers of observed times", 2, most_times)
        .repeated("grid", grid, "NAME.OPTION=A,B", "Run a method or a scenario with each of these values of an option")
        .repeated("search", search, "NAME.OPTION=A,B", "Let each fit of a method choose among these values")
        .option("metrics", metrics, "Also score by these scripts")
        .toggle("force", options.force, "Compute the runs that the folder holds again")
        .option("shard", shard, "Run only part I of N, for `driftmix merge` to join")
        .choice("device", options.device,
                "Where to compute: auto shares the runs between the cores and any GPU; emulated and auto-emulated run "
                "the GPU's code on the CPU, slowly",
                device_choices())
        .toggle("in_process", options.in_process,
                "Run the device in this process, for debuggers and profilers, before the cores start")
        .option("kernel_times", options.kernel_times,
                "With --in-process: write the time of each of the device's kernels to this table")
        .option("dask", options.dask, "Run on Dask: 'local', or a scheduler's address such as tcp://host:8786")
        .option("worker_command", options.worker_command,
                "The driftmix command on Dask workers (default: this path, else their PATH)");
  }

  void run(Caller& caller) override {
    Study study = find_study(file);
    const bool has_cells = !scenarios.empty() || !dims.empty() || !sizes.empty() || !times.empty();
    if (!methods.empty()) study = study.with_methods(whole_labels(methods));
    if (has_cells) study = study.with_grid(whole_labels(scenarios), dims, sizes, times);
    for (const auto& [family, lists] : lists_by_family("search", search)) study = study.with_options(family, {}, lists);
    for (const auto& [family, lists] : lists_by_family("grid", grid)) study = study.with_options(family, lists, {});
    for (const std::string& script : metrics)
      study.metrics.push_back(Entrant::named(script, {}, Entrant::Role::metric));
    if (!study.cells.empty() && replicates > std::ranges::max(study.cells, {}, &Cell::replicates).replicates)
      caller.say(NoteKind::remark, fmt::format("{} only lowers the study's replicates; raise those in its file",
                                               option_name("replicates")));
    if (replicates > 0) study = study.at_most(replicates);
    options.is_part = !methods.empty() || has_cells;
    options.shard = Shard::parse(shard);
    conclude((caller.is_embedded() ? sweep_apart : sweep)(study, file, out, options), out, caller);
  }
};

struct RepeatRun : Request {
  std::string file;
  std::string method;
  std::string dataset;
  Replicate replicate{.scenario = "", .dim = 0, .n = 0};

  void describe(Flags& flags) override {
    describe_study(flags, file)
        .option("scenario", replicate.scenario, "The scenario")
        .option("dataset", dataset, "Or the data set, whose folds and left-out times are its replicates")
        .option("method", method, "The method, as the study names it")
        .required()
        .option("dim", replicate.dim, "The dimension", 1)
        .option("n", replicate.n, "Rows per time", 1)
        .option("times", replicate.times, "The number of observed times (default: the scenario's own)", 2, most_times)
        .option("replicate", replicate.number, "The replicate, from 1", 1);
  }

  void run(Caller& caller) override {
    if (dataset.empty() && (replicate.scenario.empty() || replicate.dim == 0 || replicate.n == 0)) {
      throw InputError("name a run with {}, {} and {}, or with {}", option_name("scenario"), option_name("dim"),
                       option_name("n"), option_name("dataset"));
    }
    const Study study = find_study(file);
    const RunResult result =
        dataset.empty() ? study.run(method, replicate) : study.run_on(dataset, method, replicate.number);
    caller.give(score_table(result));
    caller.say(NoteKind::status,
               fmt::format("fitted in {:.3g} s with {}", result.fit_seconds, format_settings(result.report.options)));
    for (const auto& [score, value] : result.further) caller.say(NoteKind::status, fmt::format("{}: {}", score, value));
  }
};

struct Work : Request {
  void describe(Flags& /*flags*/) override {}

  void run(Caller& /*caller*/) override { serve_jobs(); }
};

struct Merge : Request {
  std::vector<std::string> folders;
  std::string out;

  void describe(Flags& flags) override {
    flags.option("DIR", folders, "The result folders of studies, or of their shards")
        .required()
        .option("out", out, "The result folder")
        .required();
  }

  void run(Caller& caller) override { conclude(merge({folders.begin(), folders.end()}, out), out, caller); }
};

}  // namespace

std::vector<Command> study_commands() {
  return {{"sweep", "Run a study of simulations or real data; running it again computes only what is new",
           "sweep studies/paper.toml --out out/paper", make<Sweep>},
          {"run", "Repeat one run of a study in the foreground, without limits",
           "run paper --scenario paper --method kde --dim 1 --n 20 --replicate 3", make<RepeatRun>},
          {"work", "Run jobs from standard input; Dask workers and `compare` call this", "", make<Work>},
          {"merge", "Join the results of several studies, or the shards of one", "merge shards/* --out out/paper",
           make<Merge>}};
}

}  // namespace driftmix::commands
