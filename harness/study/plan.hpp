#pragma once

#include "harness/study/study.hpp"

namespace driftmix {

struct Run {
  std::string label;
  Replicate replicate;
  std::string key;    ///< Names its result: a hash of the method's identity, that of its task, and the replicate.
  bool real = false;  ///< If so, the replicate's scenario names a data set, and its number a holdout.
};

/// The runs that some studies call for. It holds no code, so any later version can list the runs of a saved one.
struct Plan {
  /// A method, a scenario or a metric.
  struct Entry {
    std::string label;
    std::string family = label;
    Settings axes{};
    std::string definition{};  ///< As its `Entrant`'s. Folders of format 1 have none.
    Settings requirements{};
    bool control = false;  ///< It is told the truth, so it is never ranked and skips real data.
    bool higher_is_better = false;
  };
  struct Data {
    std::string name;
    Index exercises;
    std::string content;
  };
  /// The runs of one method in one cell, or on one data set.
  struct Batch {
    std::string method;
    Cell cell;  ///< Of real data: its name, its values, its rows and its holdouts.
    bool real;
    std::string method_identity;
    std::string task_identity;
    std::uint64_t seed;
    std::string study_file{};  ///< In a folder that joins several studies, the one that it came from.

    /// In the order of the tables.
    [[nodiscard]] auto place() const { return std::tie(real, cell.scenario, method, cell.dim, cell.n, cell.times); }
    [[nodiscard]] Run run(Index number) const;
    [[nodiscard]] bool has_same_keys(const Batch& other) const { return run(1).key == other.run(1).key; }
  };

  std::string name;
  std::uint64_t seed = 1;
  Shard shard{};
  std::vector<Entry> methods{};
  std::vector<Entry> scenarios{};
  std::vector<Entry> metrics{};
  std::vector<Data> datasets{};
  std::vector<Batch> batches{};  ///< By place.
  std::vector<QuotedFigure> quoted{};

  [[nodiscard]] static Plan of(const Study& study, Shard shard = {});
  [[nodiscard]] static Plan load(const Json& saved);
  [[nodiscard]] Json save() const;
  /// Gives a method those of `tasks` that it takes. They are batches without a method.
  void add_batches(const Entry& method, const std::string& identity, Index most_dims, const std::vector<Batch>& tasks);
  /// With all that only `other` has, and with its further replicates of the same batches.
  [[nodiscard]] Plan widened_by(const Plan& other) const;
  /// Null if it has none there.
  [[nodiscard]] const Batch* batch_like(const Batch& other) const;

  /// This shard's runs of a batch.
  [[nodiscard]] std::vector<Run> runs(const Batch& batch) const;
  /// Those of all batches.
  [[nodiscard]] std::vector<Run> runs() const;
  /// The same, with all cells advancing together, so that a study that is cut short has every cell. The runs on one
  /// data set are neighbours.
  [[nodiscard]] std::vector<Run> schedule() const;
};

/// Of all that a method's run depends on besides the method: the code that all runs share, the metrics, and the
/// scenario with its times, or the content of a data set.
[[nodiscard]] std::string task_identity(const Entrant& scenario, Index times, const std::vector<Entrant>& metrics);
[[nodiscard]] std::string task_identity(const std::string& content, const std::vector<Entrant>& metrics);
[[nodiscard]] std::string run_key(const std::string& method_identity, const std::string& task_identity,
                                  const Replicate& replicate, bool real);

}  // namespace driftmix
