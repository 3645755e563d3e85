// Studies and their reports.
#include <sys/prctl.h>

#include "cli/commands/parts.hpp"
#include "harness/sweep/job.hpp"
#include "harness/sweep/report.hpp"
#include "harness/sweep/sweep.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/interrupt.hpp"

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

struct Sweep : Request {
  std::string file;
  std::string out;
  Index replicates = 0;
  std::vector<std::string> methods;
  std::vector<std::string> scenarios;
  Indices dims;
  Indices sizes;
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
    if (!methods.empty()) study = study.with_methods(methods);
    if (!scenarios.empty() || !dims.empty() || !sizes.empty()) study = study.with_grid(scenarios, dims, sizes);
    if (replicates > 0) study = study.at_most(replicates);
    options.is_part = !methods.empty() || !scenarios.empty() || !dims.empty() || !sizes.empty();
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
  }
};

struct Work : Request {
  void describe(Flags& /*flags*/) override {}

  void run(Caller& /*caller*/) override {
    Interrupt::watch();
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    std::optional<Json> result;
    execute_jobs({Job::load(parse_json(read_text("-")))}, [&](Index, const Json& outcome) { result = outcome; });
    if (!result) throw std::runtime_error("interrupted");
    write_file("-", dump_json(*result));
  }
};

struct Merge : Request {
  std::vector<std::string> folders;
  std::string out;

  void describe(Flags& flags) override {
    flags.option("DIR", folders, "The shards' result folders")
        .required()
        .option("out", out, "The result folder")
        .required();
  }

  void run(Caller& caller) override {
    if (folders.empty()) throw InputError("there are no shards to merge");
    conclude(merge({folders.begin(), folders.end()}, out), out, caller);
  }
};

struct Report : Request {
  std::string folder;
  std::string out;
  std::string beside;
  std::vector<std::string> methods;
  bool aggregate = false;

  void describe(Flags& flags) override {
    flags.option("DIR", folder, "A folder from sweep, merge, compare or cgm study")
        .required()
        .option("out", out, "Where to write (default: DIR, or DIR-report here if DIR is read-only)")
        .option("beside", beside,
                "Show other methods too: a result folder, or the name of a published study, such as real")
        .option("methods", methods, "Show and rank only these methods")
        .toggle("aggregate", aggregate, "For a CGM study: show nothing about single subjects");
  }

  void run(Caller& caller) override {
    const ReportSource source(folder);
    const std::filesystem::path place = out.empty() ? source.usual_place() : std::filesystem::path(out);
    std::vector<std::string> arguments{aggregate ? "aggregates" : "report", source.tables(), place};
    if (!beside.empty()) arguments.push_back(published_results(beside));
    for (const std::string& method : methods) arguments.push_back("--method=" + method);
    draw(arguments);
    caller.say(NoteKind::status, "wrote " + (place / "report.html").string());
  }
};

}  // namespace

std::vector<Command> study_commands() {
  return {{"sweep", "Run a study of simulations or real data; running it again computes only what is new",
           "sweep studies/paper.toml --out out/paper", make<Sweep>},
          {"run", "Repeat one run of a study in the foreground, without limits",
           "run paper --scenario paper --method kde --dim 1 --n 20 --replicate 3", make<RepeatRun>},
          {"work", "Run one job from standard input; Dask workers call this", "", make<Work>},
          {"merge", "Join the shards of a study", "merge shards/* --out out/paper", make<Merge>},
          {"report", "Draw a result folder's figures and tables, and one HTML page", "report out/paper", make<Report>}};
}

}  // namespace driftmix::commands
