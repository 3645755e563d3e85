#include "core/io/table.hpp"

#include <algorithm>
#include <map>

#include "core/base/strings.hpp"
#include "core/io/headings.hpp"
#include "core/io/typed_cells.hpp"

namespace driftmix {
namespace {

struct RowShape {
  std::size_t filled = 0;
  std::size_t data = 0;  ///< Cells with a number or a date.
};

RowShape shape_of(const CsvReader& row) {
  RowShape shape;
  for (std::size_t column = 0; column < row.size(); ++column) {
    shape.filled += row[column].empty() ? 0 : 1;
    shape.data += is_datum(row[column]) ? 1 : 0;
  }
  return shape;
}

/// Whether a row is a title or a footnote: words in the first cell, and nothing else.
bool is_remark(const CsvReader& row, std::size_t width) {
  return !is_missing(row[0]) && !is_datum(row[0]) && row.filled_size() == 1 && width > 1;
}

std::string decimal_remedy() {
  return fmt::format("{} or {}", option_name("decimal", "point"), option_name("decimal", "comma"));
}

std::string why_no_number(std::string_view cell) {
  if (const auto [kind, limit] = split_censoring(cell); kind != CellKind::exact && DecimalVote().add(limit))
    return fmt::format("'{}' is censored, and only values may be", excerpt(cell));
  if (DecimalVote().add(cell))
    return fmt::format("'{}' has another decimal mark than the rest; mend it, or give {}", excerpt(cell),
                       decimal_remedy());
  return fmt::format("'{}' is not a finite number; mend it, leave it empty, or choose other columns with {} and {}",
                     excerpt(cell), option_name("time"), option_name("values"));
}

bool is_whole_number(std::string_view cell) {
  if (cell.ends_with(".0")) cell.remove_suffix(2);
  return std::ranges::all_of(cell, is_digit);
}

}  // namespace

Table::Table(std::string text, const std::string& name, const TableFormat& format, Notes& notes)
    : Table(TextSource{name, std::move(text), format, false}, notes) {}

Table::Table(TextSource source, Notes& notes)
    : source_(std::make_shared<const TextSource>(std::move(source))), format_(source_->format), body_(source_->rows()) {
  if (source_->frame) {
    survey_frame();
  } else {
    find_header(notes);
    survey(notes);
  }
  if (rows_ == 0) throw InputError("{} has a header and no rows", name());
}

Table Table::read(const std::filesystem::path& path, const TableFormat& format, Notes& notes) {
  TextSource source = only_table({path, read_bytes(path)}, format, notes);
  if (!format.types.empty()) source.frame = stated_frame(source);
  return {std::move(source), notes};
}

/// The header is the fullest row of words above the first row that looks like most others. Of two such rows the later
/// one wins, unless it holds units in brackets.
void Table::find_header(Notes& notes) {
  constexpr std::size_t lookahead = 200;
  std::vector<CsvReader> rows{body_};
  std::map<std::size_t, int> frequency;
  for (CsvReader reader = body_; rows.size() <= lookahead && reader.next(); rows.push_back(reader)) {
    if (const std::size_t data = shape_of(reader).data; data > 0) ++frequency[data];
  }
  if (rows.size() == 1) throw InputError("{} is empty", name());
  std::size_t usual = 1;
  for (const auto& [data, times] : frequency) {
    if (!frequency.contains(usual) || times >= frequency.at(usual)) usual = data;
  }
  std::size_t first = 1;
  while (first < rows.size() && shape_of(rows[first]).data < usual) ++first;
  std::size_t header = 0;
  std::size_t last_of_header = 0;
  for (std::size_t i = 1; i < std::min(first, rows.size()); ++i) {
    const RowShape shape = shape_of(rows[i]);
    const std::vector<std::string> cells = rows[i].row();
    const bool units = header > 0 && header == i - 1 && std::ranges::all_of(cells, [](const std::string& cell) {
                         return cell.empty() || cell[0] == '(' || cell[0] == '[';
                       });
    if (units) last_of_header = i;
    if (units || shape.data > 0 || std::ranges::all_of(cells, is_missing)) continue;
    const auto marks_a_gap = [](const std::string& cell) { return !cell.empty() && is_missing(cell); };
    if (header > 0 && shape.filled == shape_of(rows[header]).filled && std::ranges::any_of(cells, marks_a_gap))
      continue;
    if (header == 0 || shape.filled >= shape_of(rows[header]).filled) header = last_of_header = i;
    if (first == rows.size()) break;  // A table of words alone.
  }
  const std::size_t width = first < rows.size() ? rows[first].filled_size() : 0;
  if (format_.wide && (header == 0 || shape_of(rows[header]).filled < 2) && first + 1 < rows.size())
    header = last_of_header = first;
  if (header == 0 && first > 1) header = last_of_header = 1;  // Headings with a number among them.
  has_header_ = header > 0 && !(is_remark(rows[header], width) && rows[header].size() == 1 && width > 2);
  body_ = rows[last_of_header];
  if (!has_header_) {
    for (std::size_t column = 0; column < rows[first].size(); ++column)
      headings_.push_back(fmt::format("column{}", column + 1));
    notes.push_back(fmt::format("{} has no header; its columns are called column1, column2 and so on", name()));
    return;
  }
  headings_ = rows[header].row();
  if (body_.delimiter() == ' ') headings_.resize(rows[header].filled_size());
  // R writes no heading above its row names.
  if (width == headings_.size() + 1 && rows[first][0] == "1" && first + 1 < rows.size() && rows[first + 1][0] == "2") {
    headings_.insert(headings_.begin(), "");
  }
}

bool Table::next_row(CsvReader& reader) const {
  while (reader.next() && reader.line() <= last_line_) {
    const bool repeats_header = reader[headings_.size() - 1] == headings_.back() && reader.row() == headings_;
    if (!repeats_header || source_->frame) return true;
  }
  return false;
}

void Table::survey(Notes& notes) {
  surveys_.resize(headings_.size());
  long last_data = 0;
  bool labelled = false;  // Whether the first column holds words, so that a word there marks no footnote.
  for (CsvReader reader = body_; next_row(reader);) {
    if (last_data == 0) labelled = !is_datum(reader[0]) && !is_missing(reader[0]);
    if (labelled || is_digit(reader[0].empty() ? '0' : reader[0][0]) ||
        !(is_remark(reader, headings_.size()) || is_summary_word(reader[0]))) {
      last_data = reader.line();
    } else if (notes.size() < 100) {
      notes.push_back(fmt::format("{}, line {}: '{}' is no row of data", name(), reader.line(), excerpt(reader[0])));
    }
  }
  last_line_ = last_data;
  for (CsvReader reader = body_; next_row(reader); ++rows_) {
    if (reader.filled_size() > headings_.size()) {
      throw reader.error(headings_.size(), "",
                         fmt::format("the row has {} cells, and the header {}; quote cells that hold the "
                                     "delimiter, or name it with {}",
                                     reader.filled_size(), headings_.size(), option_name("delimiter")));
    }
    for (std::size_t column = 0; column < headings_.size(); ++column) surveys_[column].add(reader[column]);
  }
}

void Table::Survey::add(std::string_view cell) {
  if (is_missing(cell)) return;
  ++filled;
  if (decimal.add(cell)) {
    ++numbers;
    whole += is_whole_number(cell) ? 1 : 0;
    compact_dates += scan_compact_date(cell) ? 1 : 0;
  } else if (scan_date(cell)) {
    ++dates;
  } else if (scan_clock(cell)) {
    ++clocks;
  } else if (decimal.add(split_censoring(cell).second)) {
    ++censored;
  }
}

void Table::survey_frame() {
  using enum Frame::Kind;
  has_header_ = body_.next();
  headings_ = body_.row();
  rows_ = source_->frame->rows();
  for (const Frame::Column& column : source_->frame->columns()) {
    Survey& survey = surveys_.emplace_back();
    const Eigen::ArrayXd values = to_vector(column.values);
    if (column.kind == text || column.kind == integer) {  // Either may yet hold dates.
      for (Index row = 0; row < rows_; ++row) survey.add(spelt_cell(column, row));
      continue;
    }
    survey.filled = rows_ - values.isNaN().count();
    if (column.kind == number) survey.whole = (values >= 0 && values == values.floor()).count();
    if (column.kind == number) survey.numbers = survey.filled;
    if (column.kind == date) survey.dates = survey.filled;
    if (column.kind == clock) survey.clocks = survey.filled;
  }
}

std::optional<Vector> Table::typed(std::size_t column, Frame::Kind kind) const {
  if (!source_->frame || source_->frame->columns()[column].kind != kind) return std::nullopt;
  const Vector values = to_vector(source_->frame->columns()[column].values);
  return values.array().isInf().any() ? std::nullopt : std::optional(values);
}

std::optional<std::size_t> Table::find(std::string_view heading) const {
  using Spelling = std::string (*)(std::string_view);
  const Spelling as_it_is = [](std::string_view text) { return std::string(text); };
  const Spelling without_punctuation = [](std::string_view text) {
    const bool plain = std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; }) && !squashed(text).empty();
    return plain ? squashed(text) : std::string(text);
  };
  for (const Spelling spelt : {as_it_is, Spelling(lower), without_punctuation}) {
    const std::string wanted = spelt(heading);
    std::optional<std::size_t> found;
    for (std::size_t i = 0; i < headings_.size(); ++i) {
      if (spelt(headings_[i]) != wanted) continue;
      if (found)
        throw InputError("{}: columns {} and {} are both called '{}'; rename one", name(), *found + 1, i + 1,
                         excerpt(heading));
      found = i;
    }
    if (found) return found;
  }
  return std::nullopt;
}

std::size_t Table::column(std::string_view heading) const {
  if (const auto found = find(heading)) return *found;
  throw InputError("{}: {}", name(), unknown_name("column", heading, headings_).what());
}

bool Table::is_numeric(std::size_t column) const {
  const Survey& survey = surveys_[column];
  return survey.numbers > 0 && 2 * (survey.numbers + survey.censored) >= survey.filled;
}

bool Table::is_dated(std::size_t column) const {
  return surveys_[column].dates > 0 && 2 * surveys_[column].dates >= surveys_[column].filled;
}

bool Table::is_whole(std::size_t column) const {
  return surveys_[column].filled > 0 && surveys_[column].whole == surveys_[column].filled;
}

bool Table::holds_dates(std::size_t column) const {
  const Survey& survey = surveys_[column];
  // One mistyped day must stop the run, not turn all dates into numbers.
  return is_dated(column) || (is_whole(column) && 10 * survey.compact_dates > 9 * survey.filled);
}

bool Table::holds_clocks(std::size_t column) const { return 2 * surveys_[column].clocks > surveys_[column].filled; }

std::optional<char> Table::decimal_mark(std::size_t column) const {
  if (format_.decimal) return format_.decimal;
  const DecimalVote& own = surveys_[column].decimal;
  if (own.proven()) return own.proven();
  if (own.unclear_commas == 0 && own.unclear_points == 0) return '.';
  DecimalVote all;
  for (const Survey& survey : surveys_) {
    all.points += survey.decimal.points;
    all.commas += survey.decimal.commas;
  }
  if (all.proven() && (all.points == 0 || all.commas == 0)) return all.proven();
  // 1.234 is a decimal, except where semicolons hint at a locale that groups thousands so, and others have no mark.
  const bool grouped = body_.delimiter() == ';' && own.either > 0;
  return own.unclear_commas == 0 && !grouped ? std::optional('.') : std::nullopt;
}

double Table::number_in(const CsvReader& reader, std::size_t column, std::string_view cell,
                        std::optional<char> decimal) const {
  if (is_missing(reader[column])) return NAN;
  const std::optional<double> value = parse_number(cell, decimal.value_or('.'));
  if (!value)
    throw reader.error(column, headings_[column],
                       why_no_number(cell == reader[column] || DecimalVote().add(cell) ? cell : reader[column]));
  if (!decimal && value != parse_number(cell, ',')) {
    throw reader.error(column, headings_[column],
                       fmt::format("'{}' is ambiguous: the mark could be a decimal one or group thousands; give {}",
                                   excerpt(cell), decimal_remedy()));
  }
  return *value;
}

Vector Table::numbers(std::size_t column) const {
  for (const Frame::Kind kind : {Frame::Kind::number, Frame::Kind::integer}) {
    if (const auto values = typed(column, kind)) return *values;
  }
  const std::optional<char> decimal = decimal_mark(column);
  Vector values(rows_);
  Index row = 0;
  for (CsvReader reader = body_; next_row(reader); ++row)
    values[row] = number_in(reader, column, reader[column], decimal);
  return values;
}

Table::Measurements Table::measurements(std::size_t column) const {
  Measurements read{Vector(rows_), CellKinds::Constant(rows_, 1, CellKind::exact)};
  if (surveys_[column].censored == 0) return {numbers(column), read.kinds};
  const std::optional<char> decimal = decimal_mark(column);
  Index row = 0;
  for (CsvReader reader = body_; next_row(reader); ++row) {
    const auto [kind, text] = split_censoring(reader[column]);
    read.numbers[row] = number_in(reader, column, text, decimal);
    if (!std::isnan(read.numbers[row])) read.kinds(row) = kind;
  }
  return read;
}

Vector Table::dates(std::size_t column, Notes& notes, bool local) const {
  if (const auto seconds = typed(column, Frame::Kind::date)) return *seconds / seconds_per_day;
  std::vector<std::optional<WrittenDate>> written;
  DateOrderVote vote;
  std::optional<CsvReader> example;
  std::optional<bool> zoned;
  for (CsvReader reader = body_; next_row(reader);) {
    const auto& date = written.emplace_back(scan_date(reader[column]));
    if (!date) continue;
    vote.add(*date);
    if (!example && !date->order && date->parts[0] != date->parts[1]) example = reader;
    if (!local && zoned.value_or(date->utc_offset.has_value()) != date->utc_offset.has_value() && date->clock > 0) {
      throw reader.error(column, headings_[column],
                         "some times have a time zone and others have none; make them alike");
    }
    if (date->clock > 0) zoned = date->utc_offset.has_value();
  }
  const DateOrder order = settle_date_order(vote, format_, example.value_or(body_), column, headings_[column], notes);
  Vector days = Vector::Constant(rows_, NAN);
  Index row = 0;
  bool shifted = false;
  for (CsvReader reader = body_; next_row(reader); ++row) {
    if (is_missing(reader[column])) continue;
    const auto seconds = written[row] ? written[row]->local_seconds(order) : scan_compact_date(reader[column]);
    if (!seconds) {
      throw reader.error(column, headings_[column],
                         fmt::format("'{}' is not a date, or not in the order of the others; mend "
                                     "it, or give {}",
                                     excerpt(reader[column]), option_name("date_order")));
    }
    const int offset = local || !written[row] ? 0 : written[row]->utc_offset.value_or(0);
    shifted = shifted || offset != 0;
    days[row] = (*seconds - offset) / seconds_per_day;
  }
  if (shifted) notes.push_back(fmt::format("{}: converted the times to UTC", name()));
  return days;
}

std::optional<Vector> Table::clocks(std::size_t column) const {
  if (const auto seconds = typed(column, Frame::Kind::clock)) return *seconds / seconds_per_day;
  Vector days(rows_);
  Index row = 0;
  for (CsvReader reader = body_; next_row(reader); ++row) {
    const auto clock = is_missing(reader[column]) ? NAN : scan_clock(reader[column]);
    if (!clock) return std::nullopt;
    days[row] = *clock / seconds_per_day;
  }
  return surveys_[column].filled > 0 ? std::optional(days) : std::nullopt;
}

std::vector<std::string> Table::texts(std::size_t column) const {
  std::vector<std::string> cells;
  for (CsvReader reader = body_; next_row(reader);) cells.emplace_back(reader[column]);
  return cells;
}

Labels Table::labels(std::size_t column) const {
  return (source_->frame ? Labels::verbatim : Labels::of)(headings_[column], texts(column));
}

}  // namespace driftmix
