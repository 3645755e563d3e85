#pragma once

#include "cli/commands/parts.hpp"

namespace driftmix::commands {

/// Throws InputError for a name that is no value, or that stands twice.
[[nodiscard]] Indices places_of_values(const std::vector<std::string>& names, const Columns& columns);

/// What every question to a fitted model has.
struct Query : Request {
  std::string path;
  std::optional<Model> held;  ///< In place of `path`.
  std::vector<std::string> given;
  bool extrapolate = false;
  bool forecast = false;
  std::string group;
  DataRequest data;
  DataRequest history;

  Flags& describe_file(Flags& flags);
  Flags& describe_model(Flags& flags);
  /// For a command without a table, which has that flag already.
  Flags& describe_values(Flags& flags);
  Flags& describe_history(Flags& flags, const std::string& help);

  /// As the flags narrow it down. `--values` chooses among its own, unless it names a column for each of them.
  [[nodiscard]] Model chosen_model();
  /// Only the values that `table` has a column for, if it has any.
  [[nodiscard]] Model of_columns_in(const Table& table, const Model& model, Notes& notes) const;
  /// The column of subjects, for the `option` that needs it.
  [[nodiscard]] std::string subject_column(const Model& model, const char* option) const;
  /// The table of `--history`, in the same format as any other, and then its rows.
  [[nodiscard]] Table history_table(Caller& caller);
  [[nodiscard]] Observations read_history(const Table& table, const Model& model, Notes& notes) const;

  void note_extrapolation(const Model& model, const std::vector<Context>& asked, Notes& notes) const;
  void note_extrapolation(const Model& model, const Observations& points, Notes& notes) const;
};

}  // namespace driftmix::commands
