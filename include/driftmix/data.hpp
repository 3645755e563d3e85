#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "driftmix/observations.hpp"

// Reading tables.
namespace driftmix {

struct TextSource;

enum class DateOrder { dmy, mdy, ymd };

/// What a user can say about a table when its content does not settle it.
struct TableFormat {
  std::string encoding{};
  std::optional<char> delimiter{};
  std::optional<char> decimal{};
  std::optional<DateOrder> date_order{};
  std::string sheet{};  ///< Of a workbook, or the file in an archive.
  bool wide = false;    ///< Each time has a column, so the first row is the header even if it holds numbers.
  std::vector<Frame::Kind> types{};  ///< Of every column, if they are stated. The first row is then the header.
};

/// The content of a file that is already in memory. `name` is for messages.
struct Document {
  std::string name;
  std::string bytes;
};

/// A user's table: its header is found below any titles, and each column's spelling of numbers or dates is worked out
/// from all of its cells. A frame's typed columns are taken as they are. Errors name the file, line, column and cause.
class Table {
 public:
  Table(std::string text, const std::string& name, const TableFormat& format, Notes& notes);
  Table(TextSource source, Notes& notes);
  /// From a text file, a workbook, or an archive with one table.
  [[nodiscard]] static Table read(const std::filesystem::path& path, const TableFormat& format, Notes& notes);

  [[nodiscard]] const std::string& name() const;
  [[nodiscard]] const std::vector<std::string>& headings() const;
  [[nodiscard]] const TableFormat& format() const;
  [[nodiscard]] bool has_header() const;
  [[nodiscard]] Index rows() const;

  /// The column with this heading, in any letter case or punctuation. Throws InputError if two have it.
  [[nodiscard]] std::optional<std::size_t> find(std::string_view heading) const;
  /// The same, but throws InputError with the nearest heading if there is none.
  [[nodiscard]] std::size_t column(std::string_view heading) const;
  /// Whether at least half of the cells that are filled hold numbers, or dates.
  [[nodiscard]] bool is_numeric(std::size_t column) const;
  [[nodiscard]] bool is_dated(std::size_t column) const;
  /// Whether every filled cell is a whole number without a sign.
  [[nodiscard]] bool is_whole(std::size_t column) const;
  /// Whether it `is_dated`, or its numbers are days written as YYYYMMDD.
  [[nodiscard]] bool holds_dates(std::size_t column) const;
  [[nodiscard]] bool holds_clocks(std::size_t column) const;
  [[nodiscard]] bool holds_times(std::size_t column) const {
    return is_numeric(column) || is_dated(column) || holds_clocks(column) || holds_durations(column) ||
           has_codes(column);
  }
  /// Whether most cells are ages or elapsed times, of which some are no time of day.
  [[nodiscard]] bool holds_durations(std::size_t column) const;
  /// Whether its cells are the labels of numbers, which `numbers` gives.
  [[nodiscard]] bool has_codes(std::size_t column) const;
  /// What a statistical package's file says that some or all of its numbers stand for.
  [[nodiscard]] std::map<double, std::string> value_labels(std::size_t column) const;

  /// NaN stands for a missing cell.
  [[nodiscard]] Vector numbers(std::size_t column) const;
  /// The same where a cell may be censored, as "<0.5" is, which then has its limit.
  struct Measurements {
    Vector numbers;
    CellKinds kinds;
  };
  [[nodiscard]] Measurements measurements(std::size_t column) const;
  /// Seconds since 1970-01-01 on the clock that each was written on, and its offset from UTC. Either may be NaN.
  struct Stamps {
    Vector dates;
    Vector utc_offsets;
  };
  [[nodiscard]] Stamps stamps(std::size_t column, Notes& notes) const;
  /// The same in days. Dates with an offset are converted to UTC, unless `local`.
  [[nodiscard]] Vector dates(std::size_t column, Notes& notes, bool local = false) const;
  /// Times of day, as fractions of a day, or nothing if the column holds something else.
  [[nodiscard]] std::optional<Vector> clocks(std::size_t column) const;
  /// In `unit` days, or if that is zero in the largest unit that a cell has. A plain number is in that unit already.
  struct Durations {
    Vector times;
    double unit;
  };
  [[nodiscard]] Durations durations(std::size_t column, double unit = 0) const;
  [[nodiscard]] std::vector<std::string> texts(std::size_t column) const;
  [[nodiscard]] Labels labels(std::size_t column) const;

 private:
  struct Content;
  std::shared_ptr<const Content> content_;
};

/// Which columns of a table to read.
struct ColumnChoice {
  std::string time{};  ///< Empty names are chosen as docs/fitting.md says.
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
  std::vector<std::string> missing{};  ///< Codes for a missing value, as `--missing` takes them.
  bool has_values = true;              ///< False for points that are only contexts.
  bool keeps_partial_rows = false;     ///< Rows that lack only some values stay, with those cells marked as missing.
  bool is_sample = false;  ///< Points that a model learns from or is checked on, where a likely code stops as in a fit.
  bool keeps_empty_rows = false;  ///< With `keeps_partial_rows`: so do those that lack every value.
};

/// The series in a table. Rows with a missing value are skipped, and counted in `notes`.
[[nodiscard]] Observations read_series(const Table& table, const ColumnChoice& choice, Notes& notes);

/// Lets every reader of tables take Stata, SPSS, SAS, Parquet and Feather files. ReadStat and Apache Arrow read them in
/// a Python process of its own, so a damaged file cannot bring this one down.
void enable_foreign_tables();

}  // namespace driftmix
