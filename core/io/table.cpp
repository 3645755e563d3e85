
#include <algorithm>

#include "core/base/durations.hpp"
#include "core/base/strings.hpp"
#include "core/data/labels.hpp"
#include "core/io/header_row.hpp"
#include "core/io/headings.hpp"
#include "core/io/numbers.hpp"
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
  return fmt::format("'{}' is not a finite number; mend it, leave it empty, or choose other columns", excerpt(cell));
}

bool is_whole_number(std::string_view cell) {
  if (cell.ends_with(".0")) cell.remove_suffix(2);
  return std::ranges::all_of(cell, is_digit);
}

/// How many of a column's cells are of each kind.
struct ColumnSurvey {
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

  void add(std::string_view cell, bool is_typed);
};

void ColumnSurvey::add(std::string_view cell, bool is_typed) {
  const std::optional<double> number = to_number(cell);
  const bool is_absent = !number && is_missing(cell);
  if (!number && !is_absent) plain.reset();
  if (plain) plain->push_back(number.value_or(NAN));
  if (is_absent) return;
  ++filled;
  if (number && !is_typed) decimal.add_plain(cell);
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

}  // namespace

struct Table::Content {
  TextSource source;
  CsvReader body;  ///< Stands before the first row of data.
  std::vector<std::string> headings;
  std::vector<ColumnSurvey> surveys;
  bool has_header = false;
  bool quotes_numbers = false;  ///< Then quotes do not show that a cell is text.
  std::vector<long> summary_lines;
  long last_line = std::numeric_limits<long>::max();
  Index rows = 0;

  Content(TextSource text, Notes& notes) : source(std::move(text)), body(source.rows()) {
    if (source.frame) {
      survey_frame();
    } else {
      find_header(notes);
      survey(notes);
    }
    if (rows == 0) throw InputError("{} has a header and no rows", body.name());
  }

  void find_header(Notes& notes);
  void find_rows_of_data(Notes& notes);
  void survey(Notes& notes);
  void survey_frame();
  /// A frame's column, or else one without cells.
  [[nodiscard]] const Frame::Column& declared(std::size_t column) const;
  /// Its values, if it is of this kind and all that it has are finite.
  [[nodiscard]] std::optional<Vector> typed(std::size_t column, Frame::Kind kind) const;
  [[nodiscard]] bool next_row(CsvReader& reader) const;
  [[nodiscard]] double number_in(const CsvReader& reader, std::size_t column, std::string_view cell,
                                 std::optional<char> decimal) const;
  [[nodiscard]] std::optional<char> decimal_mark(std::size_t column) const;
};

void Table::Content::find_header(Notes& notes) {
  HeaderRow header = HeaderRow::of(body, source.format.wide);
  headings = std::move(header.headings);
  body = header.body;
  has_header = header.is_present;
  if (!has_header)
    notes.push_back(fmt::format("{} has no header; its columns are called column1, column2 and so on", body.name()));
}

bool Table::Content::next_row(CsvReader& reader) const {
  while (reader.next() && reader.line() <= last_line) {
    const bool repeats_header = reader[headings.size() - 1] == headings.back() && reader.row() == headings;
    if (source.frame || (!repeats_header && !std::ranges::binary_search(summary_lines, reader.line()))) return true;
  }
  return false;
}

void Table::Content::find_rows_of_data(Notes& notes) {
  summary_lines = driftmix::summary_lines(body, [this](CsvReader& row) { return next_row(row); });
  if (!summary_lines.empty()) {
    notes.push_back(fmt::format("{}: left out {} row(s) that sum up others, from line {}", body.name(),
                                summary_lines.size(), summary_lines[0]));
  }
  long last_data = 0;
  bool labelled = false;  // Whether the first column holds words, so that a word there marks no footnote.
  for (CsvReader reader = body; next_row(reader);) {
    if (last_data == 0) labelled = !is_datum(reader[0]) && !is_missing(reader[0]);
    if (labelled || is_digit(reader[0].empty() ? '0' : reader[0][0]) ||
        !(is_remark(reader, headings.size()) || is_summary_word(reader[0]))) {
      last_data = reader.line();
    } else if (notes.size() < 100) {
      notes.push_back(
          fmt::format("{}, line {}: '{}' is no row of data", body.name(), reader.line(), excerpt(reader[0])));
    }
  }
  last_line = last_data;
}

void Table::Content::survey(Notes& notes) {
  surveys.resize(headings.size());
  if (!body.rest_starts_with_digits()) find_rows_of_data(notes);  // Summaries and footnotes start otherwise.
  CsvReader reader = body;
  for (; next_row(reader); ++rows) {
    if (reader.filled_size() > headings.size()) {
      throw reader.error(headings.size(), "",
                         fmt::format("the row has {} cells, and the header {}; quote cells that hold the "
                                     "delimiter, or name it with {}",
                                     reader.filled_size(), headings.size(), option_name("delimiter")));
    }
    reader.refuse_cut_off();
    for (std::size_t column = 0; column < headings.size(); ++column)
      surveys[column].add(reader[column], reader.is_typed(column));
    // R quotes its row names, and no other numbers.
    for (std::size_t column = 1; column < headings.size() && rows == 0; ++column)
      quotes_numbers = (column == 1 || quotes_numbers) && reader.is_quoted(column) && reader.is_quoted(0);
  }
  if (reader.commented_rows() > 0)
    notes.push_back(
        fmt::format("{}: left out {} row(s) that start with '# ', as comments", body.name(), reader.commented_rows()));
}

void Table::Content::survey_frame() {
  using enum Frame::Kind;
  has_header = body.next();
  headings = body.row();
  rows = source.frame->rows();
  for (const Frame::Column& column : source.frame->columns()) {
    ColumnSurvey& survey = surveys.emplace_back();
    const Eigen::ArrayXd values = to_vector(column.values);
    if ((column.kind == text && column.codes.empty()) || column.kind == integer) {  // Either may yet hold dates.
      for (Index row = 0; row < rows; ++row) survey.add(spelt_cell(column, row), column.kind == integer);
      continue;
    }
    survey.filled = rows - values.isNaN().count();
    if (column.kind == number) survey.whole = (values >= 0 && values == values.floor()).count();
    if (column.kind == number) survey.numbers = survey.filled;
    if (column.duration_unit > 0) survey.durations = survey.filled;
    if (column.kind == date) survey.dates = survey.filled;
    if (column.kind == clock) survey.clocks = survey.filled;
  }
}

const Frame::Column& Table::Content::declared(std::size_t column) const {
  static const Frame::Column undeclared;
  return source.frame ? source.frame->columns()[column] : undeclared;
}

std::optional<Vector> Table::Content::typed(std::size_t column, Frame::Kind kind) const {
  if (!source.frame || declared(column).kind != kind) return std::nullopt;
  const Vector values = to_vector(declared(column).values);
  return values.array().isInf().any() ? std::nullopt : std::optional(values);
}

std::optional<char> Table::Content::decimal_mark(std::size_t column) const {
  if (source.format.decimal) return source.format.decimal;
  const DecimalVote& own = surveys[column].decimal;
  if (own.proven()) return own.proven();
  if (own.unclear_commas == 0 && own.unclear_points == 0) return '.';
  DecimalVote all;
  for (const ColumnSurvey& survey : surveys) {
    all.points += survey.decimal.points;
    all.commas += survey.decimal.commas;
  }
  if (all.proven() && (all.points == 0 || all.commas == 0)) return all.proven();
  // 1.234 is a decimal, except where semicolons hint at a locale that groups thousands so, and others have no mark.
  const bool grouped = body.delimiter() == ';' && own.either > 0;
  return own.unclear_commas == 0 && !grouped ? std::optional('.') : std::nullopt;
}

double Table::Content::number_in(const CsvReader& reader, std::size_t column, std::string_view cell,
                                 std::optional<char> decimal) const {
  if (is_missing(reader[column])) return NAN;
  if (reader.is_typed(column)) decimal = '.';
  const std::optional<double> value = parse_number(cell, decimal.value_or('.'));
  if (!value)
    throw reader.error(column, headings[column],
                       why_no_number(cell == reader[column] || DecimalVote().add(cell) ? cell : reader[column]));
  if (!decimal && value != parse_number(cell, ',')) {
    throw reader.error(column, headings[column],
                       fmt::format("'{}' is ambiguous: the mark could be a decimal one or group thousands; give {}",
                                   excerpt(cell), decimal_remedy()));
  }
  return *value;
}

Table::Table(std::string text, const std::string& name, const TableFormat& format, Notes& notes)
    : Table(TextSource{name, std::move(text), format, false}, notes) {}

Table::Table(TextSource source, Notes& notes) : content_(std::make_shared<Content>(std::move(source), notes)) {}

Table Table::read(const std::filesystem::path& path, const TableFormat& format, Notes& notes) {
  TextSource source = only_table({path, read_bytes(path)}, format, notes);
  if (!format.types.empty()) source.frame = stated_frame(source);
  return {std::move(source), notes};
}

const std::string& Table::name() const { return content_->body.name(); }
const std::vector<std::string>& Table::headings() const { return content_->headings; }
const TableFormat& Table::format() const { return content_->source.format; }
bool Table::has_header() const { return content_->has_header; }
Index Table::rows() const { return content_->rows; }

bool Table::has_codes(std::size_t column) const {
  return content_->declared(column).kind == Frame::Kind::text && !content_->declared(column).codes.empty();
}

std::map<double, std::string> Table::value_labels(std::size_t column) const {
  const Frame::Column& own = content_->declared(column);
  std::map<double, std::string> labels;
  for (std::size_t k = 0; k < own.codes.size(); ++k) labels[own.codes[k]] = own.labels.at(k);
  return labels;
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
    for (std::size_t i = 0; i < headings().size(); ++i) {
      if (spelt(headings()[i]) != wanted) continue;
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
  throw InputError("{}: {}", name(), unknown_name("column", heading, headings()).what());
}

bool Table::is_numeric(std::size_t column) const {
  const ColumnSurvey& survey = content_->surveys[column];
  return survey.numbers > 0 && 2 * (survey.numbers + survey.censored) >= survey.filled;
}

bool Table::is_dated(std::size_t column) const {
  return content_->surveys[column].dates > 0 && 2 * content_->surveys[column].dates >= content_->surveys[column].filled;
}

bool Table::is_whole(std::size_t column) const {
  return content_->surveys[column].filled > 0 && content_->surveys[column].whole == content_->surveys[column].filled;
}

bool Table::holds_dates(std::size_t column) const {
  const ColumnSurvey& survey = content_->surveys[column];
  // One mistyped day must stop the run, not turn all dates into numbers.
  return is_dated(column) || (is_whole(column) && 10 * survey.compact_dates > 9 * survey.filled);
}

bool Table::holds_clocks(std::size_t column) const {
  return 2 * content_->surveys[column].clocks > content_->surveys[column].filled &&
         content_->surveys[column].durations == 0;
}

bool Table::holds_durations(std::size_t column) const {
  const ColumnSurvey& survey = content_->surveys[column];
  return survey.durations > 0 && 2 * (survey.durations + survey.clocks) > survey.filled;
}

Vector Table::numbers(std::size_t column) const {
  for (const Frame::Kind kind : {Frame::Kind::number, Frame::Kind::integer}) {
    if (const auto values = content_->typed(column, kind)) return *values;
  }
  if (const Frame::Column& own = content_->declared(column); has_codes(column)) {
    return to_vector(own.values).unaryExpr([&](double place) {
      return std::isnan(place) ? place : own.codes.at(static_cast<std::size_t>(place));
    });
  }
  const std::optional<char> decimal = content_->decimal_mark(column);
  const std::optional<std::vector<double>>& plain = content_->surveys[column].plain;
  if (decimal == '.' && plain && count(*plain) == rows()) return to_vector(*plain);
  Vector values(rows());
  Index row = 0;
  for (CsvReader reader = content_->body; content_->next_row(reader); ++row)
    values[row] = content_->number_in(reader, column, reader[column], decimal);
  return values;
}

Table::Measurements Table::measurements(std::size_t column) const {
  Measurements read{Vector(rows()), CellKinds::Constant(rows(), 1, CellKind::exact)};
  if (content_->surveys[column].censored == 0) return {numbers(column), read.kinds};
  const std::optional<char> decimal = content_->decimal_mark(column);
  Index row = 0;
  for (CsvReader reader = content_->body; content_->next_row(reader); ++row) {
    const auto [kind, text] = split_censoring(reader[column]);
    read.numbers[row] = content_->number_in(reader, column, text, decimal);
    if (!std::isnan(read.numbers[row])) read.kinds(row) = kind;
  }
  return read;
}

Table::Stamps Table::stamps(std::size_t column, Notes& notes) const {
  Stamps read{Vector::Constant(rows(), NAN), Vector::Constant(rows(), NAN)};
  if (const auto seconds = content_->typed(column, Frame::Kind::date)) {
    const std::vector<double>& offsets = content_->declared(column).utc_offsets;
    return {*seconds, offsets.empty() ? read.utc_offsets : to_vector(offsets)};
  }
  std::vector<std::optional<WrittenDate>> written;
  DateOrderVote vote;
  std::optional<CsvReader> example;
  for (CsvReader reader = content_->body; content_->next_row(reader);) {
    const auto& date = written.emplace_back(scan_date(reader[column]));
    if (!date) continue;
    vote.add(*date);
    if (!example && !date->order && date->parts[0] != date->parts[1]) example = reader;
  }
  const DateOrder order =
      settle_date_order(vote, format(), example.value_or(content_->body), column, headings()[column], notes);
  Index row = 0;
  for (CsvReader reader = content_->body; content_->next_row(reader); ++row) {
    if (is_missing(reader[column])) continue;
    const auto seconds = written[row] ? written[row]->local_seconds(order) : scan_compact_date(reader[column]);
    if (!seconds) {
      throw reader.error(column, headings()[column],
                         fmt::format("'{}' is not a date, or not in the order of the others; mend "
                                     "it, or give {}",
                                     excerpt(reader[column]), option_name("date_order")));
    }
    read.dates[row] = *seconds;
    if (written[row] && written[row]->utc_offset) read.utc_offsets[row] = *written[row]->utc_offset;
  }
  return read;
}

Vector Table::dates(std::size_t column, Notes& notes, bool local) const {
  const auto [seconds, offsets] = stamps(column, notes);
  return (seconds - (local ? Vector::Zero(rows()) : Vector(offsets.array().isNaN().select(0, offsets)))) /
         seconds_per_day;
}

std::optional<Vector> Table::clocks(std::size_t column) const {
  if (const auto seconds = content_->typed(column, Frame::Kind::clock)) return *seconds / seconds_per_day;
  Vector days(rows());
  Index row = 0;
  for (CsvReader reader = content_->body; content_->next_row(reader); ++row) {
    const auto clock = is_missing(reader[column]) ? NAN : scan_time_of_day(reader[column]);
    if (!clock) return std::nullopt;
    days[row] = *clock / seconds_per_day;
  }
  return content_->surveys[column].filled > 0 ? std::optional(days) : std::nullopt;
}

Table::Durations Table::durations(std::size_t column, double unit) const {
  if (const double own = content_->declared(column).duration_unit; own > 0)
    return unit == 0 ? Durations{numbers(column), own} : Durations{numbers(column) * (own / unit), unit};
  std::vector<std::optional<Duration>> written;
  Durations result{Vector(rows()), unit};
  for (CsvReader reader = content_->body; content_->next_row(reader);) {
    const std::optional<Duration>& own = written.emplace_back(scan_duration(reader[column]));
    if (own && unit == 0) result.unit = std::max(result.unit, own->unit);
    if (!own)
      result.times[count(written) - 1] =
          content_->number_in(reader, column, reader[column], content_->decimal_mark(column));
  }
  for (Index row = 0; row < rows(); ++row) {
    if (const std::optional<Duration>& own = written[row]) result.times[row] = own->days / result.unit;
  }
  return result;
}

std::vector<std::string> Table::texts(std::size_t column) const {
  std::vector<std::string> cells;
  for (CsvReader reader = content_->body; content_->next_row(reader);) cells.emplace_back(reader[column]);
  return cells;
}

Labels Table::labels(std::size_t column) const {
  std::vector<std::string> cells;
  for (CsvReader reader = content_->body; content_->next_row(reader);) {
    const bool is_text = reader.is_quoted(column) && !content_->quotes_numbers;
    const std::string_view cell = content_->source.frame ? reader[column] : unguarded(reader[column]);
    cells.emplace_back(!content_->source.frame && !is_text && is_missing_label(cell) ? "" : cell);
  }
  return Labels::verbatim(headings()[column], cells);
}

}  // namespace driftmix
