#pragma once

#include "harness/study/study.hpp"

namespace driftmix {

struct Run {
  std::string label;
  Replicate replicate;
  std::string key;    ///< Names its result: a hash of the method's identity, the scenario's code and the replicate.
  bool real = false;  ///< If so, the replicate's scenario names a data set, and its number a holdout.
};

/// The runs that a study calls for. It holds no code, so any later version can list the runs of a saved one.
struct Plan {
  struct Entry {
    std::string label;
    std::string identity;
    Index max_dim;
    Settings requirements{};
    bool control = false;  ///< It is told the truth, so it is never ranked and skips real data.
  };
  struct Data {
    std::string name;
    std::string identity;
    Index dim;
    Index rows;
    Index exercises;
    std::string content;
  };
  std::string name;
  std::vector<Entry> methods;
  std::vector<Cell> cells;
  std::map<std::string, std::string> scenario_identities;
  std::uint64_t seed = 1;
  Shard shard;
  std::vector<Data> datasets{};
  std::vector<QuotedFigure> quoted{};

  [[nodiscard]] static Plan of(const Study& study, Shard shard = {});
  [[nodiscard]] static Plan load(const Json& saved);
  [[nodiscard]] Json save() const;
  /// With the methods, cells, replicates and data sets that only `earlier` has.
  [[nodiscard]] Plan widened_by(const Plan& earlier) const;

  /// This shard's runs, by scenario, method, dimension, size and replicate, and then those on real data.
  [[nodiscard]] std::vector<Run> runs() const;
  /// The same, with all cells advancing together, so that a study that is cut short has every cell. The runs on one
  /// data set are neighbours.
  [[nodiscard]] std::vector<Run> schedule() const;
};

[[nodiscard]] std::string scenario_identity(const std::string& scenario);
[[nodiscard]] std::string scenario_identity(const Entrant& script);
/// `content` is a `Dataset`'s.
[[nodiscard]] std::string dataset_identity(const std::string& content);
[[nodiscard]] std::string holdout_key(const std::string& method_identity, const std::string& dataset_identity,
                                      Index number);
[[nodiscard]] std::string run_key(const std::string& method_identity, const std::string& scenario_identity,
                                  const Replicate& replicate);

}  // namespace driftmix
