#include "core/io/table.hpp"

#include <algorithm>

#include "core/base/durations.hpp"
#include "core/base/strings.hpp"
#include "core/io/header_row.hpp"
#include "core/io/headings.hpp"
#include "core/io/summary_rows.hpp"
#include "core/io/typed_cells.hpp"

namespace driftmix {
namespace {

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

void Table::find_header(Notes& notes) {
  if (source_->is_converted) {
    has_header_ = body_.next();
    headings_ = body_.row();
    return;
  }
  HeaderRow header = HeaderRow::of(body_, format_.wide);
  headings_ = std::move(header.headings);
  body_ = header.body;
  has_header_ = header.is_present;
  if (!has_header_)
    notes.push_back(fmt::format("{} has no header; its columns are called column1, column2 and so on", name()));
}

bool Table::next_row(CsvReader& reader) const {
  while (reader.next() && reader.line() <= last_line_) {
    const bool repeats_header = reader[headings_.size() - 1] == headings_.back() && reader.row() == headings_;
    if (source_->frame || (!repeats_header && !std::ranges::binary_search(summary_lines_, reader.line()))) return true;
  }
  return false;
}

void Table::find_rows_of_data(Notes& notes) {
  if (!source_->is_converted) summary_lines_ = summary_lines(body_, [this](CsvReader& row) { return next_row(row); });
  if (!summary_lines_.empty()) {
    notes.push_back(fmt::format("{}: left out {} row(s) that sum up others, from line {}", name(),
                                summary_lines_.size(), summary_lines_[0]));
  }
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
}

void Table::survey(Notes& notes) {
  surveys_.resize(headings_.size());
  if (!body_.rest_starts_with_digits()) find_rows_of_data(notes);  // Summaries and footnotes start otherwise.
  CsvReader reader = body_;
  for (; next_row(reader); ++rows_) {
    if (reader.filled_size() > headings_.size()) {
      throw reader.error(headings_.size(), "",
                         fmt::format("the row has {} cells, and the header {}; quote cells that hold the "
                                     "delimiter, or name it with {}",
                                     reader.filled_size(), headings_.size(), option_name("delimiter")));
    }
    for (std::size_t column = 0; column < headings_.size(); ++column) surveys_[column].add(reader[column]);
    // R quotes its row names, and no other numbers.
    for (std::size_t column = 1; column < headings_.size() && rows_ == 0; ++column)
      quotes_numbers_ = (column == 1 || quotes_numbers_) && reader.is_quoted(column) && reader.is_quoted(0);
  }
  if (reader.commented_rows() > 0)
    notes.push_back(
        fmt::format("{}: left out {} row(s) that start with '# ', as comments", name(), reader.commented_rows()));
}

void Table::Survey::add(std::string_view cell) {
  const std::optional<double> number = to_number(cell);
  const bool is_absent = !number && is_missing(cell);
  if (!number && !is_absent) plain.reset();
  if (plain) plain->push_back(number.value_or(NAN));
  if (is_absent) return;
  ++filled;
  if (number) decimal.add_plain(cell);
  if (number || decimal.add(cell)) {
    ++numbers;
    const bool is_whole = is_whole_number(cell);
    whole += is_whole ? 1 : 0;
    compact_dates += is_whole && scan_compact_date(cell) ? 1 : 0;
  } else if (scan_date(cell)) {
    ++dates;
  } else if (scan_clock(cell)) {
    ++clocks;
  } else if (scan_duration(cell)) {
    ++durations;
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
  const Spelling without_guard = [](std::string_view text) { return std::string(unguarded(text)); };
  for (const Spelling spelt : {as_it_is, without_guard, Spelling(lower), without_punctuation}) {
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

bool Table::holds_clocks(std::size_t column) const {
  return 2 * surveys_[column].clocks > surveys_[column].filled && surveys_[column].durations == 0;
}

bool Table::holds_durations(std::size_t column) const {
  const Survey& survey = surveys_[column];
  return survey.durations > 0 && 2 * (survey.durations + survey.clocks) > survey.filled;
}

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
  if (const auto codes = source_->codes.find(headings_[column]); codes != source_->codes.end()) {
    if (const auto code = codes->second.find(std::string(reader[column])); code != codes->second.end())
      return code->second;
  }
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
  const std::optional<std::vector<double>>& plain = surveys_[column].plain;
  if (decimal == '.' && plain && count(*plain) == rows_ && !has_codes(column)) return to_vector(*plain);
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

Table::Durations Table::durations(std::size_t column, double unit) const {
  std::vector<std::optional<Duration>> written;
  Durations result{Vector(rows_), unit};
  for (CsvReader reader = body_; next_row(reader);) {
    const std::optional<Duration>& own = written.emplace_back(scan_duration(reader[column]));
    if (own && unit == 0) result.unit = std::max(result.unit, own->unit);
    if (!own) result.times[count(written) - 1] = number_in(reader, column, reader[column], decimal_mark(column));
  }
  for (Index row = 0; row < rows_; ++row) {
    if (const std::optional<Duration>& own = written[row]) result.times[row] = own->days / result.unit;
  }
  return result;
}

std::vector<std::string> Table::texts(std::size_t column) const {
  std::vector<std::string> cells;
  for (CsvReader reader = body_; next_row(reader);) cells.emplace_back(reader[column]);
  return cells;
}

Labels Table::labels(std::size_t column) const {
  std::vector<std::string> cells;
  for (CsvReader reader = body_; next_row(reader);) {
    const bool is_text = reader.is_quoted(column) && !quotes_numbers_;
    const std::string_view cell = source_->frame ? reader[column] : unguarded(reader[column]);
    cells.emplace_back(!source_->frame && !is_text && is_missing_label(cell) ? "" : cell);
  }
  return Labels::verbatim(headings_[column], cells);
}

}  // namespace driftmix
