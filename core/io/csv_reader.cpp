#include "core/io/csv_reader.hpp"

#include <algorithm>

#include "core/base/strings.hpp"
#include "core/io/typed_cells.hpp"

namespace driftmix {
namespace {

bool is_line_end(char c) { return c == '\n' || c == '\r'; }

char detect_delimiter(std::string_view text) {
  constexpr std::string_view candidates = "\t;|, ";  // Commas and spaces come late, as they also occur inside cells.
  std::array<int, candidates.size()> lines_with{};
  std::array<bool, candidates.size()> seen{};
  int lines = 0;
  bool quoted = false;
  const auto end_line = [&] {
    const auto* const first = std::ranges::find(seen, true);
    if (first != seen.end()) ++lines_with[first - seen.begin()];
    lines += first != seen.end() ? 1 : 0;
    seen = {};
    quoted = false;
  };
  for (std::size_t i = 0; i < text.size() && lines < 300; ++i) {
    if (is_line_end(text[i])) end_line();
    if (text[i] == '"') quoted = !quoted;
    const std::size_t which = candidates.find(text[i]);
    const bool trailing = i + 1 == text.size() || is_line_end(text[i + 1]);
    if (!quoted && which != std::string_view::npos && !trailing) seen[which] = true;
  }
  end_line();
  return lines == 0 ? ',' : candidates[std::ranges::max_element(lines_with) - lines_with.begin()];
}

}  // namespace

TableFormat FormatWords::format() const {
  TableFormat result{.encoding = encoding, .sheet = sheet, .wide = wide};
  if (delimiter == "tab" || delimiter == "\\t") {
    result.delimiter = '\t';
  } else if (delimiter.size() == 1 && !contains("\"\r\n", delimiter)) {
    result.delimiter = delimiter[0];
  } else if (!delimiter.empty()) {
    throw InputError("{} takes one character or 'tab', not '{}'", option_name("delimiter"), excerpt(delimiter));
  }
  if (decimal == "point" || decimal == ".") result.decimal = '.';
  if (decimal == "comma" || decimal == ",") result.decimal = ',';
  if (!decimal.empty() && !result.decimal) throw unknown_name("decimal mark", decimal, {"point", "comma"});
  if (date_order == "dmy") result.date_order = DateOrder::dmy;
  if (date_order == "mdy") result.date_order = DateOrder::mdy;
  if (!date_order.empty() && !result.date_order) throw unknown_name("date order", date_order, {"dmy", "mdy"});
  std::ranges::transform(types, std::back_inserter(result.types), kind_named);
  return result;
}

CsvReader::CsvReader(std::string_view text, std::string name, std::optional<char> delimiter, bool typed)
    : text_(text), name_(std::move(name)), typed_(typed) {
  const bool declared =
      text.size() > 5 && lower(text.substr(0, 4)) == "sep=" && is_line_end(text[5]);  // As Excel does.
  if (declared) position_ = 5;
  delimiter_ = delimiter ? *delimiter : declared ? text[4] : detect_delimiter(text);
}

void CsvReader::add_cell(std::size_t begin, std::size_t end) {
  const std::string_view cell = trim(text_.substr(begin, end - begin));
  cells_.push_back({static_cast<std::size_t>(cell.data() - text_.data()), cell.size(), false});
}

void CsvReader::read_quoted() {
  const std::size_t begin = ++position_;
  bool doubled = false;
  for (;; ++position_) {
    if (position_ == text_.size()) throw error(cells_.size(), "", "a quote opens here and never closes");
    if (text_[position_] == '\n') ++next_line_;
    if (text_[position_] != '"') continue;
    if (position_ + 1 == text_.size() || text_[position_ + 1] != '"') break;
    doubled = true;
    ++position_;
  }
  add_cell(begin, position_++);
  if (doubled) {
    const std::string_view raw = (*this)[cells_.size() - 1];
    const std::size_t start = unescaped_.size();
    for (std::size_t i = 0; i < raw.size(); i += raw[i] == '"' ? 2 : 1) unescaped_ += raw[i];
    cells_.back() = {start, unescaped_.size() - start, true};
  }
  cells_.back().quoted = true;
}

void CsvReader::read_row() {
  cells_.clear();
  unescaped_.clear();
  line_ = next_line_;
  const auto at = [&](char c) { return position_ < text_.size() && text_[position_] == c; };
  const auto skip_cell = [&] {
    const auto ends_cell = [delimiter = delimiter_](char c) { return c == delimiter || is_line_end(c); };
    position_ = std::find_if(text_.begin() + position_, text_.end(), ends_cell) - text_.begin();
  };
  do {
    if (cells_.size() == max_columns)
      throw error(max_columns, "", fmt::format("a row may have at most {} columns", max_columns));
    while (at(' ')) ++position_;
    const std::size_t begin = position_;
    const bool quoted = at('"');
    if (quoted) read_quoted();
    const std::size_t closed = position_;
    skip_cell();
    if (quoted && trim(text_.substr(closed, position_ - closed)).empty()) continue;
    if (quoted && next_line_ != line_)
      throw error(cells_.size() - 1, "", "a quote opens here and does not close in its cell");
    if (quoted) cells_.pop_back();  // Text follows the quotes, so they are part of it.
    add_cell(begin, position_);
  } while (at(delimiter_) && ++position_ > 0);
  if (at('\r')) ++position_;
  if (at('\n')) ++position_;
  ++next_line_;
}

bool CsvReader::next_of_frame() {
  if (line_ > frame_->rows()) return false;
  cells_.clear();
  unescaped_.clear();
  for (const Frame::Column& column : frame_->columns()) {
    const std::string cell = line_ == 0 ? column.name : spelt_cell(column, line_ - 1);
    cells_.push_back({unescaped_.size(), cell.size(), true, column.kind == Frame::Kind::text});
    unescaped_ += cell;
  }
  ++line_;
  return true;
}

/// Judged by the next line that is no comment, or at the end by the last one.
bool CsvReader::first_column_has_labels() const {
  const auto starts_a_row = [&](std::size_t at) {
    return (at == 0 || is_line_end(text_[at - 1])) && !is_line_end(text_[at]) && text_[at] != '#';
  };
  std::size_t at = position_;
  while (at < text_.size() && !starts_a_row(at)) ++at;
  if (at == text_.size()) {
    for (at = position_; at > 0 && !starts_a_row(at);) --at;
  }
  const std::string_view start = text_.substr(at + (text_[at] == '"' ? 1 : 0), 1);
  return start.empty() || !contains("0123456789+-.", start);
}

void CsvReader::skip_any_comment() {
  const std::size_t end = std::min(text_.find_first_of("\r\n", position_), text_.size());
  const std::string_view line = text_.substr(position_, end - position_);
  const auto cells = static_cast<std::size_t>(1 + std::ranges::count(line, delimiter_));
  const bool is_like_a_row = delimiter_ != ' ' && cells > 1 && cells == last_size_ &&
                             std::ranges::any_of(line.substr(line.find(delimiter_)), is_digit);
  if (is_like_a_row && !has_labels_) has_labels_ = first_column_has_labels();
  if (is_like_a_row && has_labels_ == true) return;
  commented_rows_ += is_like_a_row ? 1 : 0;
  position_ = end;
}

bool CsvReader::next() {
  if (frame_ != nullptr) return next_of_frame();
  while (position_ < text_.size()) {
    if (text_.substr(position_).starts_with("# ")) skip_any_comment();
    read_row();
    if (filled_size() == 0) continue;
    constexpr long telling_rows = 5;
    const bool is_unfinished = position_ == text_.size() && !is_line_end(text_.back()) && !typed_;
    is_cut_off_ = is_unfinished && size() < last_size_ && rows_of_last_size_ >= telling_rows;
    rows_of_last_size_ = size() == last_size_ ? rows_of_last_size_ + 1 : 1;
    last_size_ = size();
    return true;
  }
  return false;
}

void CsvReader::refuse_cut_off() const {
  if (is_cut_off_)
    throw error(size() - 1, "",
                "the file ends in the middle of a row, so it may be cut off; if it is whole, end the line");
}

bool CsvReader::rest_starts_with_digits() const {
  if (frame_ != nullptr) return false;
  for (std::size_t at = position_; at < text_.size();) {
    const std::string_view line = text_.substr(at, text_.find('\n', at) - at);
    if (!line.empty() && (!is_digit(line[0]) || line.find('\r') < line.size() - 1)) return false;
    at += line.size() + 1;
  }
  return true;
}

std::size_t CsvReader::filled_size() const {
  std::size_t filled = cells_.size();
  while (filled > 0 && cells_[filled - 1].length == 0) --filled;
  return filled;
}

std::vector<std::string> CsvReader::row() const {
  std::vector<std::string> cells;
  for (std::size_t column = 0; column < size(); ++column) cells.emplace_back((*this)[column]);
  return cells;
}

InputError CsvReader::error(std::size_t column, std::string_view heading, std::string_view cause) const {
  const std::string place = frame_ != nullptr ? fmt::format("row {}", line_ - 1) : fmt::format("line {}", line_);
  return InputError("{}, {}, column {}{}: {}", name_, place, column + 1,
                    heading.empty() ? "" : fmt::format(" ('{}')", excerpt(heading)), cause);
}

DateOrder settle_date_order(const DateOrderVote& vote, const TableFormat& format, const CsvReader& example,
                            std::size_t column, std::string_view heading, Notes& notes) {
  if (format.date_order) return *format.date_order;
  const auto order = vote.result();
  if (!order) {
    throw example.error(
        column, heading,
        fmt::format("'{}' is ambiguous: the day or the month could come first; give "
                    "{} or {}",
                    excerpt(example[column]), option_name("date_order", "dmy"), option_name("date_order", "mdy")));
  }
  if (vote.inferred()) {
    notes.push_back(fmt::format("{}: the steps across midnight show that the {} comes first ({} overrides this)",
                                example.name(), *order == DateOrder::dmy ? "day" : "month", option_name("date_order")));
  }
  return *order;
}

}  // namespace driftmix
