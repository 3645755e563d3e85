// Continuous glucose monitors.
#include <iostream>

#include "casestudy/forecast/forecast_tables.hpp"
#include "casestudy/read/layout.hpp"
#include "casestudy/trial/agp.hpp"
#include "casestudy/trial/episodes.hpp"
#include "casestudy/trial/study.hpp"
#include "casestudy/trial/synthetic.hpp"
#include "cli/commands/parts.hpp"
#include "harness/sweep/dask.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::commands {
namespace {

/// Packed values are read only by the build that packed them.
std::string this_build() { return code_fingerprint("casestudy"); }

void read_on(const Cluster& cluster, const std::vector<std::string>& requests,
             const std::function<void(Index, std::string)>& receive) {
  const auto job = [&](Index r) {
    return Json{{"key", std::to_string(r)}, {"build", this_build()}, {"request", to_hex(requests[r])}};
  };
  const auto take = [&](Index r, const Json& answer) {
    if (answer.is_string()) receive(r, from_hex(answer.get_ref<const std::string&>()));
  };
  if (!cluster.run("cgm work", count(requests), job, take))
    throw std::runtime_error("the cluster failed, for the reason that standard error gives");
}

struct CgmWork : Request {
  void describe(Flags& /*flags*/) override {}

  void run(Caller& /*caller*/) override {
    for (std::string line; std::getline(std::cin, line);) {
      const Json job = parse_json(line);
      if (job.value("build", "") != this_build()) throw InputError("a worker has another build of driftmix");
      const std::optional<std::string> answer = cgm::read_elsewhere(from_hex(job.value("request", "")));
      std::cout << dump_json(answer ? Json(to_hex(*answer)) : Json()) << '\n' << std::flush;
    }
  }
};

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
  std::string cache;
  Cluster cluster;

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
                {"visits", "sites"})
        .option("cache", cache, "A folder that keeps what was read, so that only new or changed files are read again")
        .option("dask", cluster.address,
                "Read the files on Dask: 'local', or a scheduler's address such as tcp://host:8786")
        .option("worker_command", cluster.worker_command,
                "The driftmix command on Dask workers (default: this path, else their PATH)");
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

  [[nodiscard]] cgm::ReadingAids aids() const {
    cgm::ReadingAids aids{cache.empty() ? Cache() : Cache(cache, this_build())};
    if (!cluster.address.empty()) aids.cluster = std::bind_front(read_on, cluster);
    return aids;
  }

  [[nodiscard]] cgm::StoredTrial read(Caller& caller) const {
    return cgm::StoredTrial::read(files(), aids(), caller.notes);
  }

  void check(const ReportFolder& out) const {
    namespace fs = std::filesystem;
    std::vector<fs::path> inputs = files().paths;
    inputs.push_back(roster.path);
    out.check(inputs);
    if (cache.empty() || out.path.empty() || *fs::relative(fs::absolute(cache), fs::absolute(out.path)).begin() == "..")
      return;
    throw InputError("the cache holds people's readings, so it may not be in the folder of {}", option_name("out"));
  }
};

struct CgmRead : CgmRequest {
  void describe(Flags& flags) override {
    describe_files(flags);
    describe_hours(describe_output_units(flags));
  }

  void run(Caller& caller) override {
    const cgm::StoredTrial stored = read(caller);
    std::vector<Frame> parts;
    for (Index s = 0; s < stored.size(); ++s) {
      parts.push_back(cgm::reading_table(std::array{stored.subject(s)}, shown()));
      // One subject at a time, since a whole trial as text takes gigabytes.
      if (!caller.is_embedded()) caller.give(std::exchange(parts, {})[0]);
    }
    if (caller.is_embedded()) caller.give(join_frames(parts));
  }
};

struct CgmMetrics : CgmRead {
  void run(Caller& caller) override {
    const auto metrics = [as = shown()](const std::vector<cgm::Subject>& one) { return cgm::metric_table(one, as); };
    caller.give(cgm::summarise_each(read(caller), metrics, caller.notes));
  }
};

struct CgmEpisodes : CgmRequest {
  void describe(Flags& flags) override {
    describe_files(flags);
    describe_hours(flags);
  }

  void run(Caller& caller) override {
    const auto episodes = [as = shown()](const std::vector<cgm::Subject>& one) {
      return cgm::episode_table(one, as.hours);
    };
    caller.give(cgm::summarise_each(read(caller), episodes, caller.notes));
  }
};

struct CgmProfiles : CgmRequest {
  ReportFolder out{profile_results};

  void describe(Flags& flags) override {
    describe_files(flags);
    out.describe(describe_output_units(flags)).required();
  }

  void run(Caller& caller) override {
    check(out);
    out.save(cgm::profile_folder(read(caller), shown(), provenance(), caller.notes), caller);
    out.draw_report();
  }
};

struct CgmForecast : CgmRequest {
  cgm::ForecastOptions options;
  std::string window = "7";
  ReportFolder out{forecast_results};

  void describe(Flags& flags) override {
    describe_files(flags);
    flags.option("level", options.level, "The share of windows that the balls and the limits should hold")
        .option("window", window, "Days in a window")
        .option("min_hours", options.min_hours, "The hours of readings that a window needs")
        .option("show", options.shown_subjects, "The ids to draw (default: the one with the most windows)");
    out.describe(describe_output_units(flags));
  }

  void run(Caller& caller) override {
    check(out);
    if (!output_units.empty()) options.millimolar = shown().millimolar;
    options.window_days = parse_width("window", window, {.dated = true}).value_or(options.window_days);
    const ResultFolder folder = cgm::forecast_folder(read(caller), options, provenance(), caller.notes);
    out.save(folder, caller);
    caller.give(folder.tables.at("forecast"));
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
  DataRequest outcomes;
  std::vector<std::string> compared;
  bool tables_only = false;

  void describe(Flags& flags) override {
    CgmProfiles::describe(flags);
    flags.option("window", window, "Days in a window of the univariate analysis")
        .option("bivariate_window", bivariate_window, "Days in a window of the bivariate analysis")
        .option("end", end, "The day on which follow-up ends (default: 182 for JDRF, else the last reading)")
        .repeated("visit", visits, "NAME=FIRST,LAST",
                  "A visit, by its first and last day from the start; the last visit is the primary one")
        .option("min_hours", options.min_hours, "The hours of readings that a window needs");
    outcomes.describe_source(flags, "outcomes", "A table of other outcomes, such as HbA1c")
        .repeated("outcome", compared, "NAME=BASELINE,VISIT",
                  "A column of that table and two of its visits, or any name and two of its columns")
        .repeated("missing", outcomes.columns.missing, "[COL=]CODE,...", "Numbers that stand for a missing outcome");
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
    check(out);
    out.check({components.path, outcomes.path});
    options.set_periods(window, bivariate_window, end);
    options.visits = cgm::TrialVisit::parse(visits);
    options.arms.seed = options.cohort.seed;
    if (!output_units.empty()) options.millimolar = shown().millimolar;
    options.validate();
    if (components.has_source()) options.set_components(components.table(caller.notes));
    if (!compared.empty() && !outcomes.has_source())
      throw InputError("{} needs the table that {} names", option_name("outcome"), option_name("outcomes"));
    const std::vector<cgm::Outcome> others =
        outcomes.has_source() ? cgm::Outcome::read(outcomes.table(caller.notes), compared, outcomes.columns.missing,
                                                   sources.options.columns, caller.notes)
                              : std::vector<cgm::Outcome>();

    const cgm::ReadingAids helps = aids();
    cgm::StoredTrial stored = cgm::StoredTrial::read(sources, helps, caller.notes);
    caller.flush();
    SpilledRows spilled;
    cgm::TrialStudy study = cgm::analyse_stored(std::move(stored), options, others, helps.cache,
                                                caller.is_embedded() ? nullptr : &spilled, caller.notes);
    out.save(std::move(study).folder(provenance()), caller, spilled);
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
          {"cgm forecast", "Each subject's next window, with a conformal ball and limits on the time in range",
           "cgm forecast exports/ --level 0.9 --out forecasts", make<CgmForecast>},
          {"cgm work", "Read files that standard input names; Dask workers call this", "", make<CgmWork>},
          {"cgm simulate", "Write a synthetic two-arm trial with a known effect",
           "cgm simulate --subjects 60 --out cohort", make<CgmSimulate>}};
}

}  // namespace driftmix::commands
