// cgm read, metrics, episodes, agp, study and simulate.
#include "casestudy/read/layout.hpp"
#include "casestudy/read/trial_files.hpp"
#include "casestudy/trial/agp.hpp"
#include "casestudy/trial/episodes.hpp"
#include "casestudy/trial/study.hpp"
#include "casestudy/trial/synthetic.hpp"
#include "cli/inputs.hpp"
#include "core/io/csv_writer.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::cli {
namespace {

struct {
  std::vector<std::string> paths;
  FormatFlags format;
  std::string roster;
  std::string units;
  std::string output_units;
  std::string hours = "all";
  std::vector<std::string> columns;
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
} cgm_flags;

Command reading_command(Command& parent, const char* name, const char* summary, const char* example) {
  Command command = parent.subcommand(name, summary, example);
  command
      .option("PATH", cgm_flags.paths,
              "Device exports or tables of readings, or folders, zip archives and workbooks of them")
      .required()
      .option("--roster", cgm_flags.roster, "A table of id, arm and start (default: one found among the files)")
      .choice("--units", cgm_flags.units, "For files that do not name their unit", {"mg/dl", "mmol/l"})
      .option("--columns", cgm_flags.columns,
              "Name the columns of any table, as id=COL,time=COL,glucose=COL; also date, kind, reading, unit, offset, "
              "and a roster's arm and start")
      .option("--subjects", cgm_flags.subjects, "Only these ids")
      .threads();
  cgm_flags.format.add_to(command);
  return command;
}

Command with_hours(Command command) {
  return command.choice("--hours", cgm_flags.hours, "Only these hours; night is 00:00 to 05:59",
                        {"all", "day", "night"});
}

Command with_output_units(Command command) {
  return command.choice("--output-units", cgm_flags.output_units, "The unit in which to give glucose",
                        {"mg/dl", "mmol/l"});
}

cgm::Presentation presentation() {
  return cgm::Presentation::of(cgm_flags.hours, cgm_flags.output_units.empty() ? "mg/dl" : cgm_flags.output_units);
}

cgm::TrialFiles trial_files() {
  return {.paths = {cgm_flags.paths.begin(), cgm_flags.paths.end()},
          .roster = cgm_flags.roster,
          .options = {cgm_flags.format.format(), cgm::unit_factor(cgm_flags.units),
                      cgm::ColumnNames::parse(cgm_flags.columns)},
          .subjects = cgm_flags.subjects};
}

cgm::Trial read_aloud(const cgm::TrialFiles& files) {
  Narrator narrator;
  return cgm::read_trial(files, narrator.notes);
}

void run_cgm_read() {
  const cgm::Trial trial = read_aloud(trial_files());
  print_table(cgm::reading_table({}));
  // One subject at a time, since a whole trial as text takes gigabytes.
  for (const cgm::Subject& subject : trial.subjects)
    print_text(to_csv_rows(cgm::reading_table({&subject, 1}, presentation())));
}

cgm::Trial summarised_trial() {
  Narrator narrator;
  return cgm::read_for_summary(trial_files(), narrator.notes);
}

void run_cgm_metrics() { print_table(cgm::metric_table(summarised_trial().subjects, presentation())); }
void run_cgm_episodes() { print_table(cgm::episode_table(summarised_trial().subjects, presentation().hours)); }

void run_cgm_agp() {
  refuse_overwriting(cgm_flags.out, trial_files().paths);
  cgm::profile_folder(summarised_trial(), presentation(), provenance()).save(cgm_flags.out);
  draw({"report", cgm_flags.out, cgm_flags.out});
}

cgm::StudyOptions study_options() {
  Narrator narrator;
  cgm::StudyOptions options = cgm_flags.study;
  options.set_periods(cgm_flags.window, cgm_flags.bivariate_window, cgm_flags.end);
  options.cohort.seed = options.arms.seed = cgm_flags.seed;
  if (!cgm_flags.output_units.empty()) options.millimolar = presentation().millimolar;
  options.validate();
  if (!cgm_flags.components.empty()) options.set_components(Table::read(cgm_flags.components, {}, narrator.notes));
  return options;
}

void run_cgm_study() {
  cgm::TrialFiles files = trial_files();
  files.skip_crossover = true;
  refuse_overwriting(cgm_flags.out, files.paths);
  const cgm::StudyOptions options = study_options();
  Narrator narrator;
  const cgm::TrialStudy study = cgm::analyse_trial(read_aloud(files), options, narrator.notes);
  narrator.flush();
  study.folder(provenance()).save(cgm_flags.out);
  if (cgm_flags.tables_only) return;
  draw({"report", cgm_flags.out, cgm_flags.out});
  narrator.notes.push_back("wrote " + (std::filesystem::path(cgm_flags.out) / "report.html").string());
}

void run_cgm_simulate() {
  cgm_flags.synthetic.seed = cgm_flags.seed;
  cgm_flags.synthetic.write_new(cgm_flags.out);
}

}  // namespace

void add_cgm_commands(Command& root) {
  Command parent = root.subcommand("cgm", "Continuous glucose monitor data: read it, summarise it, analyse a trial");
  with_hours(
      with_output_units(reading_command(parent, "read", "Print the readings as id, time (ISO, local) and gl (mg/dL)",
                                        "cgm read exports/ > readings.csv")))
      .run(run_cgm_read);
  with_hours(with_output_units(reading_command(parent, "metrics", "The standard metrics, one row per subject",
                                               "cgm metrics exports/")))
      .run(run_cgm_metrics);
  with_hours(reading_command(parent, "episodes", "Episodes of low and high glucose, by subject, kind and level",
                             "cgm episodes exports/"))
      .run(run_cgm_episodes);
  with_output_units(reading_command(parent, "agp", "Centiles by time of day, as a table and a figure",
                                    "cgm agp exports/ --out profiles"))
      .option("--out", cgm_flags.out, "A folder for the tables, figures and report")
      .required()
      .run(run_cgm_agp);
  cgm::StudyOptions& options = cgm_flags.study;
  with_output_units(reading_command(parent, "study", "Analyse a trial, from raw files to one HTML report",
                                    "cgm study DataTables/ --covariates site,age --out analysis"))
      .option("--out", cgm_flags.out, "A folder for the tables, figures and report")
      .required()
      .option("--window", cgm_flags.window, "Days in a window of the univariate analysis")
      .option("--bivariate-window", cgm_flags.bivariate_window, "Days in a window of the bivariate analysis")
      .option("--end", cgm_flags.end, "The day on which follow-up ends (default: 182 for JDRF, else the last reading)")
      .option("--min-hours", options.min_hours, "The hours of readings that a window needs")
      .option("--components", cgm_flags.components, "Load the components from a components.csv")
      .option("--component-subjects", options.component_subjects, "Fit the components to these ids alone")
      .option("--component-count", options.cohort.components, "How many components to fit", 1, 20)
      .option("--bandwidth", options.cohort.bandwidth, "Kernel width, as a multiple of each window's median distance")
      .option("--ridge", options.cohort.ridge, "Penalty on squared weights")
      .option("--show", options.shown_subjects, "The ids to draw (default: the best, median and worst change)")
      .option("--reference", options.reference_arm,
              "The arm that the others are compared with (default: the control arm)")
      .option("--covariates", options.covariates,
              "Columns of the roster to adjust for; factor(NAME) makes one categories")
      .option("--strata", options.strata, "A column of the roster within whose values the MMD tests permute subjects")
      .option("--min-subjects", options.arms.least_subjects, "Compare arms only in windows where both have this many",
              2)
      .option("--permutations", options.arms.permutations, "Permutations per test", 19, 1000000)
      .option("--seed", cgm_flags.seed, "The same seed gives the same result")
      .flag("--tables-only", cgm_flags.tables_only, "Draw no figures and no report")
      .run(run_cgm_study);
  parent
      .subcommand("simulate", "Write a synthetic two-arm trial with a known effect",
                  "cgm simulate --subjects 60 --out cohort")
      .option("--out", cgm_flags.out, "A new or empty folder")
      .required()
      .option("--subjects", cgm_flags.synthetic.subjects, "Subjects in both arms together", 1, 100000)
      .option("--weeks", cgm_flags.synthetic.weeks, "Weeks of follow-up", 1, 520)
      .option("--ratio", cgm_flags.synthetic.ratio, "Treatment multiplies glucose by this")
      .flag("--sparse-controls", cgm_flags.synthetic.sparse_controls,
            "Controls wear a sensor only at baseline, midway and the end")
      .option("--seed", cgm_flags.seed, "The same seed gives the same readings")
      .threads()
      .run(run_cgm_simulate);
}

}  // namespace driftmix::cli
