// sweep, run, work, merge and report.
#include <sys/prctl.h>
#include <unistd.h>

#include "cli/inputs.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "harness/sweep/job.hpp"
#include "harness/sweep/sweep.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/interrupt.hpp"

namespace driftmix::cli {
namespace {

namespace fs = std::filesystem;

struct {
  std::string study;
  std::string out;
  std::string shard = "1/1";
  SweepOptions options{.device = "auto"};
  Index replicates = 0;
  std::string method;
  Replicate replicate;
  std::vector<std::string> folders;
  std::string folder;
  bool aggregate = false;
} flags;

/// The study at a path, or else the one of that name that comes with driftmix.
Study load_study() {
  const fs::path own = resources() / "studies" / fs::path(flags.study).replace_extension(".toml");
  return read_study(!fs::is_regular_file(flags.study) && !fs::path(flags.study).has_parent_path() && fs::exists(own)
                        ? own
                        : fs::path(flags.study));
}

void conclude(const Tally& tally) {
  const std::string failures = (fs::path(flags.out) / "failures.csv").string();
  if (tally.pending > 0)
    throw std::runtime_error(fmt::format("interrupted with {} runs pending; the same command resumes", tally.pending));
  if (tally.failed > 0 && tally.finished == 0) throw std::runtime_error("every run failed; see " + failures);
  if (tally.failed > 0)
    fmt::print(stderr, "warning: {} of {} runs failed; {} has the reasons\n", tally.failed,
               tally.failed + tally.finished, failures);
  fmt::print(stderr, "wrote the tables to {}; `driftmix report` draws them\n", flags.out);
}

void run_sweep() {
  Study study = load_study();
  for (Cell& cell : study.cells)
    cell.replicates = flags.replicates > 0 ? std::min(cell.replicates, flags.replicates) : cell.replicates;
  flags.options.shard = Shard::parse(flags.shard);
  conclude(sweep(study, flags.study, flags.out, flags.options));
}

void run_one() {
  const Study study = load_study();
  flags.replicate.study_seed = study.seed;
  const auto [method, settings] = study.entrant(flags.method).resolve();
  const Json result = measure(method, settings, flags.replicate);
  const Matrix scores = load_matrix(result, "scores");
  CsvWriter table(score_names);
  for (Index i = 0; i < scores.rows(); ++i) table.row(Vector(scores.row(i)));
  print_table(table.text());
  fmt::print(stderr, "fitted in {:.3g} s with {}\n", result.at("fit_seconds").get<double>(),
             format_settings(result.at("options")));
}

void work() {
  Interrupt::watch();
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  const std::optional<Json> result = Job::load(parse_json(read_text("-"))).execute();
  if (!result) throw std::runtime_error("interrupted");
  print_table(dump_json(*result));
}

void report() {
  const Store store(flags.folder);
  if (!store.has_manifest()) throw InputError("{} is not a result folder: it has no provenance.json", flags.folder);
  const TemporaryFolder scratch;
  fs::path tables = flags.folder;
  if (fs::exists(tables / "runs")) {  // Fresh tables also cover a sweep that was killed or is still running.
    tables = scratch.path();
    write_tables(store, tables);
    Store(tables).save(store.manifest());
  }
  if (flags.out.empty()) {
    const bool writable = access(flags.folder.c_str(), W_OK) == 0;
    flags.out = writable ? flags.folder : fs::canonical(flags.folder).filename().string() + "-report";
  }
  draw({flags.aggregate ? "aggregates" : "report", tables, flags.out});
  fmt::print(stderr, "wrote {}\n", (fs::path(flags.out) / "report.html").string());
}

}  // namespace

void add_study_commands(Command& root) {
  const char* study_help = "A study file, or the name of one that comes with driftmix, such as paper";
  root.subcommand("sweep", "Run a simulation study; running it again computes only what is new",
                  "sweep studies/paper.toml --out out/paper")
      .option("STUDY", flags.study, study_help)
      .required()
      .option("--out", flags.out, "The result folder")
      .required()
      .option("--replicates", flags.replicates, "Run no more than this many replicates of each cell", 1)
      .option("--shard", flags.shard, "Run only part I of N, for `driftmix merge` to join")
      .choice("--device", flags.options.device,
              "Where to compute: auto is CUDA where it works; emulated runs the GPU's code on the CPU, slowly",
              {"auto", "cpu", "cuda", "emulated"})
      .option("--dask", flags.options.dask, "Run on Dask: 'local', or a scheduler's address such as tcp://host:8786")
      .option("--worker-command", flags.options.worker_command,
              "The driftmix command on Dask workers (default: this path, else their PATH)")
      .threads()
      .run(run_sweep);
  root.subcommand("run", "Repeat one run of a study in the foreground, without limits",
                  "run paper --scenario paper --method kde --dim 1 --n 20 --replicate 3")
      .option("STUDY", flags.study, study_help)
      .required()
      .option("--scenario", flags.replicate.scenario, "The scenario")
      .required()
      .option("--method", flags.method, "The method, as the study names it")
      .required()
      .option("--dim", flags.replicate.dim, "The dimension", 1)
      .required()
      .option("--n", flags.replicate.n, "Rows per time", 1)
      .required()
      .option("--replicate", flags.replicate.number, "The replicate, from 1", 1)
      .run(run_one);
  root.subcommand("work", "Run one job from standard input; Dask workers call this").run(work);
  root.subcommand("merge", "Join the shards of a study", "merge shards/* --out out/paper")
      .option("DIR", flags.folders, "The shards' result folders")
      .required()
      .option("--out", flags.out, "The result folder")
      .required()
      .run([] {
        conclude(merge({flags.folders.begin(), flags.folders.end()}, flags.out));
      });
  root.subcommand("report", "Draw a result folder's figures and tables, and one HTML page", "report out/paper")
      .option("DIR", flags.folder, "A folder from sweep, merge, compare or cgm study")
      .required()
      .option("--out", flags.out, "Where to write (default: DIR, or DIR-report here if DIR is read-only)")
      .flag("--aggregate", flags.aggregate, "For a CGM study: show nothing about single subjects")
      .run(report);
}

}  // namespace driftmix::cli
