#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <tuple>
#include <vector>

#include "driftmix/assess.hpp"
#include "driftmix/scenario.hpp"

// Studies of methods.
namespace driftmix {

struct DataRequest;
struct Replicate;
struct RunResult;

struct Limits {
  double seconds = 600;     ///< On the wall clock.
  double megabytes = 2048;  ///< Resident in the run's processes. What they share counts once.
};

/// Real data, divided into the holdouts on which every method is scored.
struct Dataset {
  std::string name;
  Columns columns;
  std::shared_ptr<const CrossValidation> exercises;
  std::string content;  ///< As `CrossValidation::content`.

  [[nodiscard]] static Dataset read(const std::string& name, const DataRequest& source, std::uint64_t seed,
                                    Notes& notes);
};

/// Some options, each with the values that it may take.
using OptionLists = std::map<std::string, std::vector<std::string>>;

/// A method, a scenario or a metric as a study lists it: one that is built in, with some options, or a script.
struct Entrant {
  enum class Role { method, scenario, metric };

  std::string label;
  std::string method{};  ///< The name of what is built in. It is empty for a script.
  Settings settings{};
  std::filesystem::path script{};
  std::string script_text{};
  std::vector<std::string> interpreter{};
  Index max_dim = driftmix::max_dim;
  Settings requirements{};  ///< The installed version of each package that a script needs; empty if it is missing.
  Role role = Role::method;
  std::string family = label;  ///< The label without the values from a grid.
  Settings axes{};             ///< Those of `settings` that come from a grid.
  OptionLists search{};        ///< Each of a method's fits chooses among these.
  bool higher_is_better = false;

  /// A built-in method, `node-published`, `joint` or `oracle`. Throws InputError for an unknown name or option.
  [[nodiscard]] static Entrant built_in(const std::string& name, const Settings& settings = {});
  /// The same for any role, or the script at `name` if that is a path.
  [[nodiscard]] static Entrant named(const std::string& name, const Settings& settings = {}, Role role = Role::method);
  /// The script at `path`, which needs `packages` besides those that it names itself.
  [[nodiscard]] static Entrant scripted(const std::string& label, const std::filesystem::path& path, Role role,
                                        std::vector<std::string> interpreter = {},
                                        std::vector<std::string> packages = {});

  /// A copy with further options. Throws InputError for a bad one, or for one that it has already.
  [[nodiscard]] Entrant with(const Settings& more) const;
  /// A copy for each combination of the values in `grid`, labelled as in `node[components=3,ridge=0.1]`.
  [[nodiscard]] std::vector<Entrant> over(const OptionLists& grid) const;
  [[nodiscard]] Entrant searching(const OptionLists& lists) const;

  [[nodiscard]] Contender contender() const;
  /// The method to fit, and the settings to fit it with.
  [[nodiscard]] std::pair<Method, Settings> resolve() const;
  /// As a scenario, whose script is started.
  [[nodiscard]] Scenario scenario(Index dim) const;
  /// Changes with what a study says of it, and with the text of its script.
  [[nodiscard]] std::string definition() const;
  /// Changes with that, and with this build's code for it. What else a script loads is recorded with each result.
  [[nodiscard]] std::string identity() const;
};

/// One combination of scenario, dimension, sample size and number of observed times.
struct Cell {
  std::string scenario;
  Index dim;
  Index n;
  Index replicates;
  Index times = 0;  ///< Zero for a design, which has times of its own.

  [[nodiscard]] auto place() const { return std::tie(scenario, dim, n, times); }
};

/// A score that others have published for a data set, which a report shows beside the measured ones.
struct QuotedFigure {
  std::string dataset;
  std::string method;
  std::string score;  ///< A column of the scores.
  double value;
  std::string source;
};

struct Study {
  std::string name;
  std::vector<Entrant> entrants;  ///< By label.
  std::vector<Cell> cells;        ///< By scenario, dimension and size.
  std::uint64_t seed = 1;
  Limits limits;
  std::vector<Dataset> datasets{};   ///< By name.
  Notes notes{};                     ///< From reading them.
  std::vector<Entrant> scenarios{};  ///< Those of the cells, and any others that it defines.
  std::vector<QuotedFigure> quoted{};
  std::vector<Entrant> metrics{};

  [[nodiscard]] const Entrant& entrant(const std::string& label) const;
  [[nodiscard]] const Entrant& scenario(const std::string& label) const;
  [[nodiscard]] const Dataset& dataset(const std::string& wanted) const;
  /// A copy with only these methods. The name of a grid stands for all of it. One that the study does not list may be
  /// a built-in method or the path of a script.
  [[nodiscard]] Study with_methods(const std::vector<std::string>& names) const;
  /// A copy with only these cells, and no data sets. Scenarios are named likewise. A list that is empty stays as the
  /// study has it.
  [[nodiscard]] Study with_grid(const std::vector<std::string>& names, const Indices& dims, const Indices& sizes,
                                const Indices& times = {}) const;
  /// A copy in which the method or scenario `family` has this grid, and this search, too.
  [[nodiscard]] Study with_options(const std::string& family, const OptionLists& grid, const OptionLists& search) const;
  /// Throws InputError if it has too many runs, or if two of its things would share a name in its tables.
  void check() const;
  /// A copy with no more than this many replicates in any cell.
  [[nodiscard]] Study at_most(Index replicates) const;
  /// One of its runs, in this process and without limits.
  [[nodiscard]] RunResult run(const std::string& label, Replicate replicate) const;
  /// The same for a holdout of real data, numbered from one.
  [[nodiscard]] RunResult run_on(const std::string& dataset_name, const std::string& label, Index number) const;
};

/// Reads a study file; docs/studies.md lists its keys. Scripts are found relative to it.
[[nodiscard]] Study read_study(const std::filesystem::path& path);
/// The same, but a bare name that is no file means the study of that name that comes with driftmix.
[[nodiscard]] Study find_study(const std::filesystem::path& path);

/// One part of a study that is split over machines.
struct Shard {
  Index index = 1;  ///< From one.
  Index count = 1;

  [[nodiscard]] bool operator==(const Shard&) const = default;
  /// Reads "I/N".
  [[nodiscard]] static Shard parse(const std::string& text);
};

struct Tally {
  Index finished = 0;
  Index failed = 0;
  Index pending = 0;
  std::string first_failure{};  ///< The reason.
};

struct SweepOptions {
  Shard shard{};
  std::string dask{};            ///< "local", a scheduler's address, or empty to run here.
  std::string worker_command{};  ///< The driftmix command on Dask workers, where it is not found by itself.
  std::string device = "cpu";    ///< As `sweep --device` takes it.
  bool in_process = false;       ///< Runs the device in this process, and the cores only after it.
  std::string kernel_times{};    ///< With that, a file for the time of each kernel.
  bool force = false;            ///< Computes the runs that the folder holds too.
  bool is_part = false;          ///< The study was narrowed down, so the folder's other runs stay in its tables.
};

/// Computes the runs of `study` that `out` lacks, and writes its tables. On Ctrl-C it returns with runs pending.
/// It forks, so call it from a process without other threads. `study_file` goes into the commands that repeat failures.
Tally sweep(const Study& study, const std::string& study_file, const std::filesystem::path& out,
            const SweepOptions& options = {});

/// The same from a program that may have other threads, children or signal handlers: the sweep gets a process of its
/// own. It answers a `CancelScope`, and keeps what it has stored by then.
Tally sweep_apart(const Study& study, const std::string& study_file, const std::filesystem::path& out,
                  const SweepOptions& options = {});

/// Joins the results of some studies, or of their shards. Throws InputError, naming them, if any is missing or
/// unfinished, or if two give one name to different things.
Tally merge(const std::vector<std::filesystem::path>& folders, const std::filesystem::path& out);

/// A row for each run of a result folder, with its scores.
[[nodiscard]] Frame run_table(const std::filesystem::path& folder);

/// Pairs the runs that two result folders share, with a row for each method, cell and score. A score `agrees` if its
/// means differ by at most `tolerance` times their size. Throws InputError if they share no run.
[[nodiscard]] Frame diff(const std::filesystem::path& a, const std::filesystem::path& b, double tolerance,
                         Notes& notes);

}  // namespace driftmix
