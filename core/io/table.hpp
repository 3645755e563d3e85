#pragma once

#include <filesystem>
#include <memory>

#include "core/base/types.hpp"
#include "core/data/labels.hpp"
#include "core/io/documents.hpp"
#include "core/io/numbers.hpp"

namespace driftmix {

/// A user's table: its header is found below any titles, and each column's spelling of numbers or dates is worked out
/// from all of its cells. A frame's typed columns are taken as they are. Errors name the file, line, column and cause.
class Table {
 public:
  Table(std::string text, const std::string& name, const TableFormat& format, Notes& notes);
  Table(TextSource source, Notes& notes);
  /// From a text file, a workbook, or an archive with one table.
  [[nodiscard]] static Table read(const std::filesystem::path& path, const TableFormat& format, Notes& notes);

  [[nodiscard]] const std::string& name() const { return body_.name(); }
  [[nodiscard]] const std::vector<std::string>& headings() const { return headings_; }
  [[nodiscard]] const TableFormat& format() const { return format_; }
  [[nodiscard]] bool has_header() const { return has_header_; }
  [[nodiscard]] Index rows() const { return rows_; }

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
  [[nodiscard]] bool has_codes(std::size_t column) const { return source_->codes.contains(headings_[column]); }

  /// NaN stands for a missing cell.
  [[nodiscard]] Vector numbers(std::size_t column) const;
  /// The same where a cell may be censored, as "<0.5" is, which then has its limit.
  struct Measurements {
    Vector numbers;
    CellKinds kinds;
  };
  [[nodiscard]] Measurements measurements(std::size_t column) const;
  /// Days since 1970-01-01, or NaN. Dates with an offset are converted to UTC, unless `local`.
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
  struct Survey {
    long filled = 0;
    long numbers = 0;
    long censored = 0;
    long whole = 0;
    long dates = 0;
    long compact_dates = 0;
    long clocks = 0;
    long durations = 0;
    DecimalVote decimal;
    /// The column, as long as each cell is missing or a plain number. It saves reading the whole table for each column.
    std::optional<std::vector<double>> plain = std::vector<double>();

    void add(std::string_view cell);
  };
  void find_header(Notes& notes);
  void find_rows_of_data(Notes& notes);
  void survey(Notes& notes);
  void survey_frame();
  /// The values of a frame's column, if it is of this kind and all that it has are finite.
  [[nodiscard]] std::optional<Vector> typed(std::size_t column, Frame::Kind kind) const;
  [[nodiscard]] bool next_row(CsvReader& reader) const;
  [[nodiscard]] double number_in(const CsvReader& reader, std::size_t column, std::string_view cell,
                                 std::optional<char> decimal) const;
  [[nodiscard]] std::optional<char> decimal_mark(std::size_t column) const;

  std::shared_ptr<const TextSource> source_;
  TableFormat format_;
  CsvReader body_;  ///< Stands before the first row of data.
  std::vector<std::string> headings_;
  std::vector<Survey> surveys_;
  bool has_header_ = false;
  bool quotes_numbers_ = false;  ///< Then quotes do not show that a cell is text.
  std::vector<long> summary_lines_;
  long last_line_ = std::numeric_limits<long>::max();
  Index rows_ = 0;
};

}  // namespace driftmix
