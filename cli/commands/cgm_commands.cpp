// Continuous glucose monitors.
#include "casestudy/read/layout.hpp"
#include "casestudy/trial/agp.hpp"
#include "casestudy/trial/episodes.hpp"
#include "casestudy/trial/synthetic.hpp"
#include "cli/commands/parts.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::commands {
namespace {

struct CgmRequest : Request {
  std::vector<std::string> paths;
  std::vector<FramePtr> frames;
  DataRequest roster;
  FormatWords format;
  std::string units;
  std::vector<std::string> columns;
  std::vector<std::string> subjects;
  std::string folders;
  std::string output_units;
  std::string hours = "all";

  void describe_files(Flags& flags) {
    flags.option("PATH", paths, "Device exports or tables of readings, or folders, zip archives and workbooks of them")
        .required()
        .or_object<FramePtr>([this](const FramePtr& frame) { frames.push_back(frame); });
    roster.describe_source(flags, "roster", "A table of id, arm and start (default: one found among the files)")
        .choice("units", units, "For files that do not name their unit", {"mg/dl", "mmol/l"})
        .option(
            "columns", columns,
            "Name the columns of any table, as id=COL,time=COL,glucose=COL; also date, kind, reading, unit, offset, "
            "and a roster's arm and start")
        .option("subjects", subjects, "Only these ids")
        .choice("folders", folders, "Whether an id in several folders is one person (visits) or several (sites)",
                {"visits", "sites"});
    describe_format(flags, format);
  }

  Flags& describe_hours(Flags& flags) {
    return flags.choice("hours", hours, "Only these hours; night is 00:00 to 05:59", {"all", "day", "night"});
  }

  Flags& describe_output_units(Flags& flags) {
    return flags.choice("output_units", output_units, "The unit in which to give glucose", {"mg/dl", "mmol/l"});
  }

  [[nodiscard]] cgm::Presentation shown() const {
    return cgm::Presentation::of(hours, output_units.empty() ? "mg/dl" : output_units);
  }

  [[nodiscard]] cgm::TrialFiles files() const {
    return {.paths = {paths.begin(), paths.end()},
            .roster = roster.path,
            .options = {format.format(), cgm::unit_factor(units), cgm::ColumnNames::parse(columns)},
            .subjects = subjects,
            .frames = frames,
            .roster_frame = roster.frame,
            .folders_share_people = folders.empty() ? std::nullopt : std::optional(folders == "visits")};
  }

  [[nodiscard]] std::vector<std::filesystem::path> inputs() const {
    std::vector<std::filesystem::path> all = files().paths;
    all.push_back(roster.path);
    return all;
  }
};

struct CgmRead : CgmRequest {
  void describe(Flags& flags) override {
    describe_files(flags);
    describe_hours(describe_output_units(flags));
  }

  void run(Caller& caller) override {
    const cgm::Trial trial = cgm::read_trial(files(), caller.notes);
    if (caller.is_embedded()) return caller.give(cgm::reading_table(trial.subjects, shown()));
    // One subject at a time, since a whole trial as text takes gigabytes.
    for (const cgm::Subject& subject : trial.subjects) caller.give(cgm::reading_table({&subject, 1}, shown()));
  }
};

struct CgmMetrics : CgmRead {
  void run(Caller& caller) override {
    caller.give(cgm::metric_table(cgm::read_for_summary(files(), caller.notes).subjects, shown()));
  }
};

struct CgmEpisodes : CgmRequest {
  void describe(Flags& flags) override {
    describe_files(flags);
    describe_hours(flags);
  }

  void run(Caller& caller) override {
    caller.give(cgm::episode_table(cgm::read_for_summary(files(), caller.notes).subjects, shown().hours));
  }
};

struct CgmProfiles : CgmRequest {
  ReportFolder out{profile_results};

  void describe(Flags& flags) override {
    describe_files(flags);
    out.describe(describe_output_units(flags)).required();
  }

  void run(Caller& caller) override {
    out.check(inputs());
    out.save(cgm::profile_folder(cgm::read_for_summary(files(), caller.notes), shown(), provenance()), caller);
    out.draw_report();
  }
};

struct CgmStudy : CgmProfiles {
  cgm::StudyOptions options;
  std::string window = "7";
  std::string bivariate_window = "10";
  std::string end;
  std::vector<std::string> visits;
  DataRequest components;
  bool tables_only = false;

  void describe(Flags& flags) override {
    CgmProfiles::describe(flags);
    flags.option("window", window, "Days in a window of the univariate analysis")
        .option("bivariate_window", bivariate_window, "Days in a window of the bivariate analysis")
        .option("end", end, "The day on which follow-up ends (default: 182 for JDRF, else the last reading)")
        .repeated("visit", visits, "NAME=FIRST,LAST",
                  "A visit, by its first and last day from the start; the last visit is the primary one")
        .option("min_hours", options.min_hours, "The hours of readings that a window needs");
    components.describe_source(flags, "components", "Load the components from a components.csv")
        .option("component_subjects", options.component_subjects, "Fit the components to these ids alone")
        .option("component_count", options.cohort.components, "How many components to fit", 1, 20)
        .option("bandwidth", options.cohort.bandwidth, "Kernel width, as a multiple of each window's median distance")
        .option("ridge", options.cohort.ridge, "Penalty on squared weights")
        .option("show", options.shown_subjects, "The ids to draw (default: the best, median and worst change)")
        .option("reference", options.reference_arm,
                "The arm that the others are compared with (default: the control arm)")
        .option("covariates", options.covariates,
                "Columns of the roster to adjust for; factor(NAME) makes one categories")
        .option("strata", options.strata, "A column of the roster within whose values the MMD tests permute subjects")
        .option("min_subjects", options.arms.least_subjects, "Compare arms only in windows where both have this many",
                2)
        .option("permutations", options.arms.permutations, "Permutations per test", 19, 1000000)
        .seed(options.cohort.seed)
        .toggle("tables_only", tables_only, "Draw no figures and no report");
  }

  void run(Caller& caller) override {
    cgm::TrialFiles sources = files();
    sources.skip_crossover = true;
    out.format = trial_results;
    out.check(inputs());
    out.check({components.path});
    options.set_periods(window, bivariate_window, end);
    options.visits = cgm::TrialVisit::parse(visits);
    options.arms.seed = options.cohort.seed;
    if (!output_units.empty()) options.millimolar = shown().millimolar;
    options.validate();
    if (components.has_source()) options.set_components(components.table(caller.notes));

    cgm::Trial trial = cgm::read_trial(sources, caller.notes);
    caller.flush();
    out.save(cgm::analyse_trial(std::move(trial), options, caller.notes).folder(provenance()), caller);
    if (tables_only) return;
    caller.flush();
    out.draw_report();
    caller.notes.push_back("wrote " + (std::filesystem::path(out.path) / "report.html").string());
  }
};

struct CgmSimulate : Request {
  cgm::SyntheticTrial trial;
  std::string out;

  void describe(Flags& flags) override {
    flags.option("out", out, "A new or empty folder")
        .required()
        .option("subjects", trial.subjects, "Subjects in both arms together", 1, 100000)
        .option("weeks", trial.weeks, "Weeks of follow-up", 1, 520)
        .option("ratio", trial.ratio, "Treatment multiplies glucose by this")
        .toggle("sparse_controls", trial.sparse_controls, "Controls wear a sensor only at baseline, midway and the end")
        .seed(trial.seed);
  }

  void run(Caller& /*caller*/) override { trial.write_new(out); }
};

}  // namespace

std::vector<Command> cgm_commands() {
  return {{"cgm", "Continuous glucose monitor data: read it, summarise it, analyse a trial", "", nullptr},
          {"cgm read", "Print the readings as id, time (ISO, local) and gl (mg/dL)", "cgm read exports/ > readings.csv",
           make<CgmRead>},
          {"cgm metrics", "The standard metrics, one row per subject", "cgm metrics exports/", make<CgmMetrics>},
          {"cgm episodes", "Episodes of low and high glucose, by subject, kind and level", "cgm episodes exports/",
           make<CgmEpisodes>},
          {"cgm agp", "Centiles by time of day, as a table and a figure", "cgm agp exports/ --out profiles",
           make<CgmProfiles>},
          {"cgm study", "Analyse a trial, from raw files to one HTML report",
           "cgm study DataTables/ --covariates site,age --out analysis", make<CgmStudy>},
          {"cgm simulate", "Write a synthetic two-arm trial with a known effect",
           "cgm simulate --subjects 60 --out cohort", make<CgmSimulate>}};
}

}  // namespace driftmix::commands
