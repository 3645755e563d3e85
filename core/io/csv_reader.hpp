#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/dates.hpp"
#include "core/base/error.hpp"
#include "core/data/frame.hpp"

namespace driftmix {

/// The same in a user's words. Empty ones leave the choice to the content.
struct FormatWords {
  std::string encoding{};
  std::string delimiter{};   ///< One character, or "tab".
  std::string decimal{};     ///< "point" or "comma".
  std::string date_order{};  ///< "dmy" or "mdy".
  std::string sheet{};
  bool wide = false;
  std::vector<std::string> types{};

  /// Throws InputError for any other words.
  [[nodiscard]] TableFormat format() const;
};

/// Walks the rows of delimited text without storing them. A copy continues from the same place.
class CsvReader {
 public:
  static constexpr std::size_t max_columns = 20000;

  /// `text` must outlive the reader; `name` is for messages. Without a `delimiter`, it finds which of tabs, semicolons,
  /// pipes, commas and runs of spaces the text uses. In `typed` text, only the cells in quotes were text at first.
  CsvReader(std::string_view text, std::string name, std::optional<char> delimiter = std::nullopt, bool typed = false);

  /// Walks the names and the cells of `frame`, which must outlive the reader, for what reads cells by their spelling.
  CsvReader(const Frame& frame, std::string name) : name_(std::move(name)), frame_(&frame), typed_(true) {}

  /// Moves to the next row that is neither blank nor a `# ` comment. Cells are trimmed and unquoted. Such a line is a
  /// row too if it has the cells of one, and the first column holds labels.
  bool next();
  /// A quick look at whether every line to come starts with a digit. It may miss that they do.
  [[nodiscard]] bool rest_starts_with_digits() const;
  [[nodiscard]] std::size_t size() const { return cells_.size(); }
  /// Empty past the end of the row.
  [[nodiscard]] std::string_view operator[](std::size_t column) const {
    if (column >= cells_.size()) return {};
    const Span& cell = cells_[column];
    return (cell.unescaped ? std::string_view(unescaped_) : text_).substr(cell.begin, cell.length);
  }
  [[nodiscard]] bool is_quoted(std::size_t column) const { return column < cells_.size() && cells_[column].quoted; }
  /// Whether a cell is spelt from a number, a date or a duration, so that no user's habits apply to it.
  [[nodiscard]] bool is_typed(std::size_t column) const { return typed_ && !is_quoted(column); }
  [[nodiscard]] std::vector<std::string> row() const;
  /// Throws InputError if the text ends in the middle of this row, which is shorter than those before it.
  void refuse_cut_off() const;
  /// How many of the comments so far had the cells of a row.
  [[nodiscard]] long commented_rows() const { return commented_rows_; }
  /// The number of cells up to the last that is not empty.
  [[nodiscard]] std::size_t filled_size() const;
  [[nodiscard]] long line() const { return line_; }
  [[nodiscard]] char delimiter() const { return delimiter_; }
  [[nodiscard]] const std::string& name() const { return name_; }

  /// An error about a cell of this row, which names the file, line and column.
  [[nodiscard]] InputError error(std::size_t column, std::string_view heading, std::string_view cause) const;

 private:
  struct Span {
    std::size_t begin;
    std::size_t length;
    bool unescaped;
    bool quoted = false;
  };
  bool next_of_frame();
  void skip_any_comment();
  [[nodiscard]] bool first_column_has_labels() const;
  void read_row();
  void read_quoted();
  void add_cell(std::size_t begin, std::size_t end);

  std::string_view text_;
  std::string name_;
  const Frame* frame_ = nullptr;
  bool typed_;
  char delimiter_ = ',';
  std::size_t position_ = 0;
  long line_ = 0;
  long next_line_ = 1;
  std::size_t last_size_ = 0;  ///< The cells of the last row that was not blank.
  long rows_of_last_size_ = 0;
  bool is_cut_off_ = false;
  long commented_rows_ = 0;
  std::optional<bool> has_labels_;
  std::vector<Span> cells_;
  std::string unescaped_;
};

/// The order of a column's dates: the one given, or the one that `vote` finds. Throws InputError at `example`, a row
/// whose date could be read both ways, if neither settles it.
[[nodiscard]] DateOrder settle_date_order(const DateOrderVote& vote, const TableFormat& format,
                                          const CsvReader& example, std::size_t column, std::string_view heading,
                                          Notes& notes);

}  // namespace driftmix
