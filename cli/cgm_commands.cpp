// cgm read, metrics, study and simulate.
#include <utility>

#include "casestudy/read/layout.hpp"
#include "casestudy/read/trial_files.hpp"
#include "casestudy/trial/components_file.hpp"
#include "casestudy/trial/study.hpp"
#include "casestudy/trial/synthetic.hpp"
#include "cli/inputs.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::cli {
namespace {

namespace fs = std::filesystem;

struct {
  std::vector<std::string> paths;
  FormatFlags format;
  std::string roster;
  std::string units;
  std::vector<std::string> subjects;
  std::string out;
  std::string components;
  std::string window = "7";
  std::string bivariate_window = "10";
  std::string end;
  Index seed = 1;
  bool tables_only = false;
  cgm::StudyOptions study;
  cgm::SyntheticTrial synthetic;
} flags;

Command reading_command(Command& parent, const char* name, const char* summary, const char* example) {
  Command command = parent.subcommand(name, summary, example);
  command
      .option("PATH", flags.paths,
              "Exports of Dexcom Clarity, LibreView, CareLink or Nightscout, Jaeb or iglu tables, or folders of them")
      .required()
      .option("--roster", flags.roster, "A table of id, arm and start (default: one found among the files)")
      .choice("--units", flags.units, "For files that do not name their unit", {"mg/dl", "mmol/l"})
      .option("--subjects", flags.subjects, "Only these ids")
      .threads();
  flags.format.add_to(command);
  return command;
}

cgm::Trial read_trial(Narrator& narrator, bool skip_crossover = false) {
  cgm::Trial trial = cgm::read_trial({{flags.paths.begin(), flags.paths.end()},
                                      flags.roster,
                                      {flags.format.format(), cgm::unit_factor(flags.units)},
                                      skip_crossover},
                                     narrator.notes);
  for (const std::string& id : flags.subjects) {
    if (std::ranges::count(trial.subjects, id, &cgm::Subject::id) == 0)
      throw InputError("there are no readings of subject '{}'", id);
  }
  Index kept = 0;
  std::erase_if(trial.subjects, [&](const cgm::Subject& subject) {
    const bool unwanted = !flags.subjects.empty() && std::ranges::count(flags.subjects, subject.id) == 0;
    (unwanted ? trial.dropped["not among --subjects"] : kept) += count(subject.readings);
    return unwanted;
  });
  narrator.notes.push_back(
      fmt::format("read {} rows: {} readings of {} subject(s)", trial.rows, kept, trial.subjects.size()));
  for (const auto& [reason, rows] : trial.dropped)
    narrator.notes.push_back(fmt::format("dropped {} rows: {}", rows, reason));
  narrator.flush();
  return trial;
}

void read() {
  Narrator narrator;
  const cgm::Trial trial = read_trial(narrator);
  CsvWriter table("id", "time", "gl");
  for (const cgm::Subject& subject : trial.subjects) {
    for (const cgm::Reading& reading : subject.readings)
      table.row(subject.id, format_date(static_cast<double>(reading.time)), reading.glucose);
    print_table(std::exchange(table, {}).text());
  }
}

void metrics() {
  Narrator narrator;
  const cgm::Trial trial = read_trial(narrator);
  CsvWriter table("id", cgm::metric_names);
  for (const cgm::Subject& subject : trial.subjects) table.row(subject.id, cgm::standard_metrics(subject.readings));
  print_table(table.text());
}

void study() {
  const fs::path out = flags.out;
  refuse_overwriting(flags.out, flags.paths);
  Narrator narrator;
  cgm::StudyOptions& options = flags.study;
  const Columns dated{.dated = true};
  options.window_days = parse_width("--window", flags.window, dated).value_or(options.window_days);
  options.bivariate_window_days =
      parse_width("--bivariate-window", flags.bivariate_window, dated).value_or(options.bivariate_window_days);
  options.end_day = parse_width("--end", flags.end, dated);
  options.cohort.seed = options.arms.seed = flags.seed;
  if (!(options.cohort.bandwidth >= 1e-3 && options.cohort.bandwidth <= 1e3 && options.cohort.ridge >= 0)) {
    throw InputError("--bandwidth must be from 0.001 to 1000, and --ridge at least zero");
  }
  if (!flags.components.empty()) {
    const Table table = Table::read(flags.components, {}, narrator.notes);
    options.components = {cgm::read_components(table, 1), cgm::read_components(table, 2)};
  }
  cgm::StudyResult result = cgm::run_study(read_trial(narrator, true), options, narrator.notes);
  narrator.flush();
  if (const fs::path label = fs::path(flags.paths[0]) / "synthetic.json"; fs::is_regular_file(label))
    result.description["synthetic"] = parse_json(read_text(label));
  for (const auto& [name, text] : result.tables) write_file(out / name, text);
  write_file(out / "provenance.json", dump_json({{"format", "driftmix cgm study"},
                                                 {"version", 1},
                                                 {"study", result.description},
                                                 {"builds", Json::array({provenance()})}},
                                                1));
  if (flags.tables_only) return;
  draw({"report", out, out});
  narrator.notes.push_back("wrote " + (out / "report.html").string());
}

}  // namespace

void add_cgm_commands(Command& root) {
  Command parent = root.subcommand("cgm", "Continuous glucose monitor data: read it, summarise it, analyse a trial");
  reading_command(parent, "read", "Print the readings as id, time (ISO, local) and gl (mg/dL)",
                  "cgm read exports/ > readings.csv")
      .run(read);
  reading_command(parent, "metrics", "The standard metrics, one row per subject", "cgm metrics exports/").run(metrics);
  cgm::StudyOptions& options = flags.study;
  reading_command(parent, "study", "Analyse a trial, from raw files to one HTML report",
                  "cgm study DataTables/ --out analysis")
      .option("--out", flags.out, "A folder for the tables, figures and report")
      .required()
      .option("--window", flags.window, "Days in a window of the univariate analysis")
      .option("--bivariate-window", flags.bivariate_window, "Days in a window of the bivariate analysis")
      .option("--end", flags.end, "The day on which follow-up ends (default: 182 for JDRF, else the last reading)")
      .option("--min-hours", options.min_hours, "The hours of readings that a window needs")
      .option("--components", flags.components, "Load the components from a components.csv")
      .option("--component-subjects", options.component_subjects, "Fit the components to these ids alone")
      .option("--component-count", options.cohort.components, "How many components to fit", 1, 20)
      .option("--bandwidth", options.cohort.bandwidth, "Kernel width, as a multiple of each window's median distance")
      .option("--ridge", options.cohort.ridge, "Penalty on squared weights")
      .option("--show", options.shown_subjects, "The ids to draw (default: the best, median and worst change)")
      .option("--reference", options.reference_arm,
              "The arm that the others are compared with (default: the control arm)")
      .option("--min-subjects", options.arms.least_subjects, "Compare arms only in windows where both have this many",
              2)
      .option("--permutations", options.arms.permutations, "Permutations per test", 19, 1000000)
      .option("--seed", flags.seed, "The same seed gives the same result")
      .flag("--tables-only", flags.tables_only, "Draw no figures and no report")
      .run(study);
  parent
      .subcommand("simulate", "Write a synthetic two-arm trial with a known effect",
                  "cgm simulate --subjects 60 --out cohort")
      .option("--out", flags.out, "A new or empty folder")
      .required()
      .option("--subjects", flags.synthetic.subjects, "Subjects in both arms together", 1, 100000)
      .option("--weeks", flags.synthetic.weeks, "Weeks of follow-up", 1, 520)
      .option("--ratio", flags.synthetic.ratio, "Treatment multiplies glucose by this")
      .flag("--sparse-controls", flags.synthetic.sparse_controls,
            "Controls wear a sensor only at baseline, midway and the end")
      .option("--seed", flags.seed, "The same seed gives the same readings")
      .threads()
      .run([] {
        if (!(flags.synthetic.ratio > 0)) throw InputError("--ratio must be above zero");
        if (fs::exists(flags.out) && !fs::is_empty(flags.out))
          throw InputError("{} is not empty, and synthetic files must not mix with others", flags.out);
        flags.synthetic.seed = flags.seed;
        flags.synthetic.write(flags.out);
      });
}

}  // namespace driftmix::cli
