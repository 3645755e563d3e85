#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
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
  double megabytes = 2048;  ///< Resident, summed over the run's processes.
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

/// A method as a study lists it: a built-in one with some options, or a script. A scenario's script is one too.
struct Entrant {
  std::string label;
  std::string method{};  ///< Empty for a script.
  Settings settings{};
  std::filesystem::path script{};
  std::string script_text{};
  std::vector<std::string> interpreter{};
  Index max_dim = driftmix::max_dim;
  Settings requirements{};  ///< The installed version of each package that a script needs; empty if it is missing.

  /// A built-in method, `node-published` or `oracle`. Throws InputError for an unknown name or option.
  [[nodiscard]] static Entrant built_in(const std::string& name, const Settings& settings = {});
  /// The same, or the script at `name` if that is a path.
  [[nodiscard]] static Entrant named(const std::string& name, const Settings& settings = {});
  /// Finds the versions of these packages, and of those that `script_text` names.
  void find_requirements(std::vector<std::string> packages = {});
  [[nodiscard]] Contender contender() const;
  /// The method to fit, and the settings to fit it with.
  [[nodiscard]] std::pair<Method, Settings> resolve() const;
  /// Starts the script as a scenario.
  [[nodiscard]] Scenario scenario(Index dim) const;
  /// Changes whenever its results could: with its code, its script or its options, but not with its label.
  [[nodiscard]] std::string identity() const;
};

/// One combination of scenario, dimension and sample size.
struct Cell {
  std::string scenario;
  Index dim;
  Index n;
  Index replicates;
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
  std::vector<Dataset> datasets{};  ///< By name.
  Notes notes{};                    ///< From reading them.
  std::map<std::string, Entrant> scenario_scripts{};
  std::vector<QuotedFigure> quoted{};

  [[nodiscard]] const Entrant& entrant(const std::string& label) const;
  [[nodiscard]] const Dataset& dataset(const std::string& wanted) const;
  /// A copy with only these methods. One that it does not list may be a built-in method or the path of a script.
  [[nodiscard]] Study with_methods(const std::vector<std::string>& names) const;
  /// A copy with only this grid, and no data sets. A scenario may be the path of a script. A list that is empty stays
  /// as the study has it.
  [[nodiscard]] Study with_grid(std::vector<std::string> scenarios, const Indices& dims, const Indices& sizes) const;
  /// Throws InputError unless the study can simulate this.
  void check_cell(const std::string& scenario, Index dim, Index n) const;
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

  /// Reads "I/N".
  [[nodiscard]] static Shard parse(const std::string& text);
};

struct Tally {
  Index finished = 0;
  Index failed = 0;
  Index pending = 0;
};

struct SweepOptions {
  Shard shard{};
  std::string dask{};            ///< "local", a scheduler's address, or empty to run here.
  std::string worker_command{};  ///< The driftmix command on Dask workers, where it is not found by itself.
  std::string device = "cpu";    ///< As `sweep --device` takes it.
  bool in_process = false;       ///< Runs the device in this process, and the cores only after it.
  std::string kernel_times{};    ///< With that, a file for the time of each kernel.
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

/// Joins the shards of one study. Throws InputError, naming them, if shards are missing, unfinished or of other
/// studies.
Tally merge(const std::vector<std::filesystem::path>& shards, const std::filesystem::path& out);

}  // namespace driftmix
