#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "driftmix/frame.hpp"
#include "driftmix/series.hpp"

// Rows with all that their table said of them.
namespace driftmix {

/// The clock that a table's dates were written on. Its times count on at its first offset from UTC, so they stay steady
/// where the clock jumps. Dates and offsets are in seconds, and times in days since 1970-01-01.
struct TimeZone {
  struct Change {
    double from;  ///< In UTC. That of the first means nothing.
    double utc_offset;
  };
  std::vector<Change> changes{};  ///< None for dates without a zone.

  /// Offsets that are NaN are passed over. If they change more often than one place's clock does, it gives nothing.
  [[nodiscard]] static std::optional<TimeZone> of(const Vector& dates, const Vector& utc_offsets);
  [[nodiscard]] static TimeZone utc() { return {{{0, 0}}}; }

  /// A date whose offset is NaN is on this clock. Throws InputError for one that cannot be put on it.
  [[nodiscard]] double time_of(double date, double utc_offset) const;
  [[nodiscard]] double date_of(double time) const;
};

/// What the columns of a series are called, and how its times are written.
struct Columns {
  std::string time = "t";
  std::vector<std::string> values{};
  bool dated = false;  ///< Times are days since 1970-01-01, and are written as dates.
  bool clock = false;  ///< Times are shares of a day, and are written as times of day.
  CovariateColumns covariates{};
  std::vector<std::string> discrete{};  ///< The values that are counts or ordered scores.
  double duration_unit = 0;  ///< The days in a unit of time, where the times were written as ages or durations.
  std::string subject{};     ///< Empty if there is none.
  TimeZone zone{};

  /// A copy with names for `dim` values: "x1", "x2" and so on, unless there are some already.
  [[nodiscard]] Columns named_for(Index dim) const;
  [[nodiscard]] bool is_discrete(Index j) const;
  /// The place among the covariates of the site, if there is one.
  [[nodiscard]] std::optional<Index> site() const;
  /// "numbers", "dates" or "times of day".
  [[nodiscard]] const char* kind_of_times() const;
  [[nodiscard]] std::string format_time(double t) const;
  /// A time for a `Frame`: a number or a date.
  [[nodiscard]] Frame::Cell time_cell(double t) const;
};

/// A column that sorts rows into groups, subjects or strata.
struct Labels {
  std::string column{};              ///< Empty if there is none.
  std::vector<std::string> names{};  ///< Numbers by their size, and then text, whatever the order of the rows.
  Indices of_row{};                  ///< A place in `names`, or -1 for a missing cell.

  /// Words such as "none" and "-" are labels here, and only blanks, "NA" and its like are missing.
  [[nodiscard]] static Labels of(std::string column, const std::vector<std::string>& cells);

  /// The same for cells that are known to be labels, of which only blank ones are missing.
  [[nodiscard]] static Labels verbatim(std::string column, const std::vector<std::string>& cells);

  [[nodiscard]] bool empty() const { return column.empty(); }
  [[nodiscard]] Index size() const { return count(names); }
  /// Only those rows, and the names that they have.
  [[nodiscard]] Labels select(const Indices& rows) const;
  /// The rows of each name.
  [[nodiscard]] std::vector<Indices> rows() const;
  /// Names that differ only in case or spacing become one, in its commonest spelling. Genotypes such as AA, Aa and aa
  /// stay apart.
  [[nodiscard]] Labels as_levels(Notes& notes) const;
};

/// A series with all that its table said about it.
struct Observations {
  Series series;
  Columns columns{};
  Indices rows{};         ///< The table's row behind each row of the series.
  bool unfolded = false;  ///< The table was wide, so each of its rows gave several.
  Labels subjects{};
  Labels groups{};
  Labels strata{};
  Indices fold{};  ///< Each row's fold, if the table gives them. Negative ones are never scored.
  Labels roles{};  ///< What a benchmark does with each row, if the table says.
  Labels sites{};  ///< As the table names them, also where a model does not know them.

  [[nodiscard]] Observations select(const Indices& kept) const;
  /// Sets the labels, and the series' subjects with them.
  void label(Labels new_subjects, Labels new_groups, Labels new_strata);
  /// Each row as often as its weight counts, with its labels.
  [[nodiscard]] Observations counted_out() const;
};

inline constexpr Index most_groups = 1000;

/// The groups of a model or of some rows. Where there are none, there is one without a name, so that no caller needs
/// a second path.
struct Groups {
  std::string column{};
  std::vector<std::string> names{""};

  /// Throws InputError for more than `most_groups`.
  [[nodiscard]] static Groups of(const Labels& labels);

  [[nodiscard]] Index size() const { return count(names); }
  [[nodiscard]] bool has_column() const { return !column.empty(); }
  /// A table's cell for the column of groups, which is no cell where there is no such column.
  [[nodiscard]] std::vector<std::string> cell(const std::string& text) const;
  /// What stands before a message about one group.
  [[nodiscard]] std::string prefix(Index group) const;

  /// The series of `data`, with each row's place among these groups. Throws InputError for a label that is none.
  [[nodiscard]] Series placed(const Observations& data) const;
  /// The rows of `data` in each group. Rows without labels are in every one.
  [[nodiscard]] std::vector<Indices> rows(const Observations& data) const;

  /// Calls `work` for each group, whose prefix then stands before its errors and its notes.
  void each(Notes& notes, const std::function<void(Index group, Notes&)>& work) const;
  /// The same for work that gives a table. They are stacked, after the column of groups.
  [[nodiscard]] Frame stack(Notes& notes, const std::function<Frame(Index group, Notes&)>& table) const;
};

}  // namespace driftmix
