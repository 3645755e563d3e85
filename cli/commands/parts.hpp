#pragma once

#include "analysis/fitting/data_request.hpp"
#include "cli/commands/command.hpp"
#include "core/estimation/options.hpp"
#include "core/io/outputs.hpp"
#include "harness/study/study.hpp"

// What the requests of several commands share.
namespace driftmix::commands {

/// Reads the rows, and says what they are.
[[nodiscard]] Observations read_aloud(const DataRequest& data, Caller& caller);

/// Data, and how to fit it.
struct Fitting {
  DataRequest data{};
  std::string method{};  ///< If empty, `entrant` chooses.
  std::vector<std::string> settings{};
  std::uint64_t seed = 1;
  bool needs_weights = false;

  void describe(Flags& flags);
  [[nodiscard]] Observations read(Caller& caller) const;
  [[nodiscard]] Entrant entrant() const;
  [[nodiscard]] const Method& estimator() const { return find_method(entrant().method); }
  [[nodiscard]] FitRequest request(const Columns& columns) const;
};

Flags& describe_data(Flags& flags, DataRequest& data);
Flags& describe_settings(Flags& flags, std::vector<std::string>& settings);
Flags& describe_given(Flags& flags, std::vector<std::string>& given);

/// Joins again what a list has parted at the commas of a label such as `node[components=3,ridge=0.1]`.
[[nodiscard]] std::vector<std::string> whole_labels(const std::vector<std::string>& parts);

/// Times in a user's words, or as the one column of a frame.
struct Times {
  std::vector<std::string> words{};
  FramePtr frame{};

  Flags& describe(Flags& flags, const std::string& help);
  /// Throws InputError unless they are of the same kind as those of `columns`.
  [[nodiscard]] Vector like(const Columns& columns, const FormatWords& format = {}) const;
};

/// The folder of a report. A program that keeps the results needs none.
struct ReportFolder {
  const char* format;
  std::string path{};

  /// Throws InputError before any work is done, if the results would replace anything else.
  void check(const std::vector<std::filesystem::path>& inputs) const;
  Flags& describe(Flags& flags) {
    return flags.option("out", path, "A folder for the tables, the figures and the report");
  }
  void save(const ResultFolder& results, Caller& caller, const SpilledRows& spilled = {}) const;
  void draw_report() const;
};

}  // namespace driftmix::commands
