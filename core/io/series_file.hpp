#pragma once

#include "core/data/observations.hpp"
#include "core/io/table.hpp"

namespace driftmix {

/// Which columns of a table to read.
struct ColumnChoice {
  std::string time{};  ///< column_roles.hpp has the defaults.
  std::vector<std::string> values{};
  std::string weight{};
  std::string subject{};
  std::string group{};
  std::string strata{};
  std::string fold{};
  std::string role{};
  std::vector<std::string> covariates{};
  std::vector<std::string> factors{};  ///< Covariates whose numbers are labels.
  std::string site{};
  std::vector<std::string> discrete{};
  std::vector<std::string> ignored{};  ///< A model's covariates that are not to be read from its points.
  std::vector<std::string> missing{};  ///< As `MissingCodes::parse` takes them. Points have only those that are stated.
  bool has_values = true;              ///< False for points that are only contexts.
  bool keeps_partial_rows = false;     ///< Rows that lack only some values stay, with those cells marked as missing.
};

/// The series in a table. Rows with a missing value are skipped, and counted in `notes`.
[[nodiscard]] Observations read_series(const Table& table, const ColumnChoice& choice, Notes& notes);

/// The points at which to evaluate a model with these `columns`. They are matched by name, and by position if the
/// table shares none of the names. Covariates that the table has no column for are NaN.
[[nodiscard]] Observations read_points(const Table& table, const Columns& columns, ColumnChoice choice, Notes& notes);

/// A time as a user types it, of the same kind as `columns`.
[[nodiscard]] double parse_time(std::string_view text, const Columns& columns, std::optional<DateOrder> order = {});

/// A stretch of time as a user types it for `option`: a number, or for dates also a duration such as 12h. Empty text
/// gives nothing.
[[nodiscard]] std::optional<double> parse_width(std::string_view option, std::string_view text, const Columns& columns);

}  // namespace driftmix
