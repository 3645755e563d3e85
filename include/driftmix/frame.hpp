#pragma once

#include <concepts>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "driftmix/json.hpp"

// Tables of results.
namespace driftmix {

/// A table with named and typed columns. The command prints it as CSV, and Python gives and gets it as a data frame.
///
///     Frame table("method", "error");
///     table.row("kde", 0.17);
///     table["error"].values[0];
class Frame {
 public:
  enum class Kind { number, integer, date, text, clock };

  struct Column {
    std::string name;
    Kind kind = Kind::number;  ///< That of its cells that are not missing, which must all agree.
    /// NaN is a missing cell of any kind. Dates are seconds since 1970, times of day are seconds, and text is a place
    /// in `labels`.
    std::vector<double> values{};
    std::vector<std::string> labels{};
    /// The number that each of `labels` stands for, if they are value labels. A column of numbers may label some.
    std::vector<double> codes{};
    double duration_unit = 0;           ///< For numbers that are elapsed times, the days in one.
    std::vector<double> utc_offsets{};  ///< For dates with a time zone, the seconds that each is ahead of UTC.

    [[nodiscard]] std::string_view text(Index row) const;
  };

  /// A number, an integer or a date, for a column whose kind is known only at run time.
  struct Cell {
    Kind kind;
    double value;
  };
  [[nodiscard]] static Cell date(double seconds) { return {Kind::date, seconds}; }
  static constexpr double missing = NAN;

  Frame() = default;
  /// Each argument is a name or a list of names.
  template <class... Names>
  requires((!std::same_as<Names, Frame>)&&...) explicit Frame(const Names&... names) { (add_column(names), ...); }

  /// Each argument is a cell or a list of cells. Throws std::logic_error if they do not fit the columns.
  template <class... Cells>
  void row(const Cells&... cells) {
    (add(cells), ...);
    end_row();
  }
  /// Adds a whole column on the right. Throws std::logic_error if others have another length.
  void append(Column column);

  [[nodiscard]] Index rows() const { return columns_.empty() ? 0 : count(columns_.back().values); }
  [[nodiscard]] const std::vector<Column>& columns() const { return columns_; }
  [[nodiscard]] std::vector<std::string> names() const;
  /// Throws InputError, with the nearest name, if there is no such column.
  [[nodiscard]] const Column& operator[](std::string_view name) const;

 private:
  void add_column(std::string_view name);
  void add_column(const std::vector<std::string>& names);

  void add(Cell cell);
  void add(std::string_view text);
  void add(double number) { add(Cell{Kind::number, number}); }
  void add(std::integral auto integer) { add(Cell{Kind::integer, static_cast<double>(integer)}); }
  void add(const Vector& numbers);
  template <class Item>
  void add(const std::vector<Item>& items) {
    for (const Item& item : items) add(item);
  }
  Column& next_column();
  void end_row();

  std::vector<Column> columns_;
  std::vector<bool> has_kind_;
  std::size_t filled_ = 0;  ///< Cells of the row that is being added.
};

using FramePtr = std::shared_ptr<const Frame>;

/// A frame as CSV, with its header or only its rows.
[[nodiscard]] std::string to_csv(const Frame& frame);

/// Tables by name. In a folder, each is the file NAME.csv.
using Frames = std::map<std::string, Frame>;

/// What a command leaves in a folder, and all that its report is drawn from.
struct ResultFolder {
  Frames tables;
  Json provenance;

  /// Writes the tables and provenance.json, in place of all that an earlier run left. Throws InputError unless the
  /// folder is new, empty, or holds results of the same kind.
  void save(const std::filesystem::path& folder) const;
};

}  // namespace driftmix
