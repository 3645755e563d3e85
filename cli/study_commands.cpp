// sweep, run, work, merge and report.
#include <sys/prctl.h>

#include "cli/inputs.hpp"
#include "harness/sweep/job.hpp"
#include "harness/sweep/report.hpp"
#include "harness/sweep/sweep.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/interrupt.hpp"

namespace driftmix::cli {
namespace {

struct {
  std::string study;
  std::string out;
  std::string shard = "1/1";
  SweepOptions options{.device = "auto"};
  Index replicates = 0;
  std::string method;
  std::vector<std::string> methods;
  std::string dataset;
  Replicate replicate{.scenario = "", .dim = 0, .n = 0};
  std::vector<std::string> folders;
  std::string folder;
  std::string beside;
  bool aggregate = false;
} studying;

void conclude(const Tally& tally) {
  Notes warnings;
  check_tally(tally, studying.out, warnings);
  for (const std::string& warning : warnings) fmt::print(stderr, "warning: {}\n", warning);
  fmt::print(stderr, "wrote the tables to {}; `driftmix report` draws them\n", studying.out);
}

void run_sweep() {
  Study study = find_study(studying.study);
  if (!studying.methods.empty()) study = study.with_methods(studying.methods);
  studying.options.shard = Shard::parse(studying.shard);
  conclude(sweep(studying.replicates > 0 ? study.at_most(studying.replicates) : study, studying.study, studying.out,
                 studying.options));
}

void run_one() {
  const Replicate& replicate = studying.replicate;
  if (studying.dataset.empty() && (replicate.scenario.empty() || replicate.dim == 0 || replicate.n == 0))
    throw InputError("name a run with --scenario, --dim and --n, or with --dataset");
  const Study study = find_study(studying.study);
  const RunResult result = studying.dataset.empty() ? study.run(studying.method, replicate)
                                                    : study.run_on(studying.dataset, studying.method, replicate.number);
  print_table(score_table(result));
  fmt::print(stderr, "fitted in {:.3g} s with {}\n", result.fit_seconds, format_settings(result.report.options));
}

void run_work() {
  Interrupt::watch();
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  const std::optional<Json> result = Job::load(parse_json(read_text("-"))).execute();
  if (!result) throw std::runtime_error("interrupted");
  print_text(dump_json(*result));
}

void run_report() {
  const ReportSource source(studying.folder);
  const std::filesystem::path out = studying.out.empty() ? source.usual_place() : std::filesystem::path(studying.out);
  std::vector<std::string> arguments{studying.aggregate ? "aggregates" : "report", source.tables(), out};
  if (!studying.beside.empty()) arguments.push_back(published_results(studying.beside));
  draw(arguments);
  fmt::print(stderr, "wrote {}\n", (out / "report.html").string());
}

}  // namespace

void add_study_commands(Command& root) {
  const char* study_help = "A study file, or the name of one that comes with driftmix, such as paper";
  root.subcommand("sweep", "Run a study of simulations or real data; running it again computes only what is new",
                  "sweep studies/paper.toml --out out/paper")
      .option("STUDY", studying.study, study_help)
      .required()
      .option("--out", studying.out, "The result folder")
      .required()
      .option("--replicates", studying.replicates, "Run no more than this many replicates of each cell", 1)
      .option("--methods", studying.methods, "Run only these: names from the study, other methods, or paths of scripts")
      .option("--shard", studying.shard, "Run only part I of N, for `driftmix merge` to join")
      .choice("--device", studying.options.device,
              "Where to compute: auto is CUDA where it works; emulated runs the GPU's code on the CPU, slowly",
              {"auto", "cpu", "cuda", "emulated"})
      .option("--dask", studying.options.dask, "Run on Dask: 'local', or a scheduler's address such as tcp://host:8786")
      .option("--worker-command", studying.options.worker_command,
              "The driftmix command on Dask workers (default: this path, else their PATH)")
      .threads()
      .run(run_sweep);
  root.subcommand("run", "Repeat one run of a study in the foreground, without limits",
                  "run paper --scenario paper --method kde --dim 1 --n 20 --replicate 3")
      .option("STUDY", studying.study, study_help)
      .required()
      .option("--scenario", studying.replicate.scenario, "The scenario")
      .option("--dataset", studying.dataset, "Or the data set, whose exercises are its replicates")
      .option("--method", studying.method, "The method, as the study names it")
      .required()
      .option("--dim", studying.replicate.dim, "The dimension", 1)
      .option("--n", studying.replicate.n, "Rows per time", 1)
      .option("--replicate", studying.replicate.number, "The replicate, from 1", 1)
      .run(run_one);
  root.subcommand("work", "Run one job from standard input; Dask workers call this").run(run_work);
  root.subcommand("merge", "Join the shards of a study", "merge shards/* --out out/paper")
      .option("DIR", studying.folders, "The shards' result folders")
      .required()
      .option("--out", studying.out, "The result folder")
      .required()
      .run([] {
        conclude(merge({studying.folders.begin(), studying.folders.end()}, studying.out));
      });
  root.subcommand("report", "Draw a result folder's figures and tables, and one HTML page", "report out/paper")
      .option("DIR", studying.folder, "A folder from sweep, merge, compare or cgm study")
      .required()
      .option("--out", studying.out, "Where to write (default: DIR, or DIR-report here if DIR is read-only)")
      .option("--beside", studying.beside,
              "Show other methods too: a result folder, or the name of a published study, such as real")
      .flag("--aggregate", studying.aggregate, "For a CGM study: show nothing about single subjects")
      .run(run_report);
}

}  // namespace driftmix::cli
