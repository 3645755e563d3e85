#include "cli/inputs.hpp"

#include "core/base/strings.hpp"
#include "core/io/files.hpp"

namespace driftmix::cli {

void Narrator::flush() {
  for (const std::string& note : notes) std::fprintf(stderr, "note: %s\n", note.c_str());
  notes.clear();
}

void print_table(const std::string& table) { write_file("-", table); }

void refuse_overwriting(const std::string& out, const std::vector<std::string>& inputs) {
  std::error_code missing;
  for (const std::string& input : inputs) {
    if (std::filesystem::equivalent(out, input, missing)) throw InputError("--out would overwrite the input {}", input);
  }
}

void FormatFlags::add_to(Command& command) {
  command
      .choice("--date-order", date_order, "Whether the day or the month comes first, where the dates do not tell",
              {"dmy", "mdy"})
      .choice("--decimal", decimal, "The decimal mark, where the numbers do not tell", {"point", "comma", ".", ","})
      .option("--delimiter", delimiter, "One character, or 'tab' (default: found from the file)")
      .option("--encoding", encoding, "For files that are neither Unicode nor Windows-1252, such as CP1251");
}

TableFormat FormatFlags::format() const {
  TableFormat result{.encoding = encoding};
  if (delimiter == "tab" || delimiter == "\\t") {
    result.delimiter = '\t';
  } else if (!delimiter.empty()) {
    if (delimiter.size() > 1 || contains("\"\r\n", delimiter))
      throw InputError("--delimiter takes one character or 'tab', not '{}'", excerpt(delimiter));
    result.delimiter = delimiter[0];
  }
  if (!decimal.empty()) result.decimal = decimal == "point" || decimal == "." ? '.' : ',';
  if (!date_order.empty()) result.date_order = date_order == "dmy" ? DateOrder::dmy : DateOrder::mdy;
  return result;
}

void TableFlags::add_to(Command& command) {
  command
      .option("--time", choice.time, "The column of times, as numbers or dates (default: t, time or the first column)")
      .option("--values", choice.values, "The columns of values (default: the other numeric columns)");
  FormatFlags::add_to(command);
}

Vector TableFlags::times(const std::vector<std::string>& words, const Columns& columns) const {
  Vector result(count(words));
  for (Index i = 0; i < result.size(); ++i) result[i] = parse_time(words[i], columns, format().date_order);
  return result;
}

void FitFlags::add_to(Command& command, bool with_method) {
  command.option("DATA", path, "A table with a column of times and columns of values; - reads standard input")
      .required();
  if (with_method)
    command.option("--method", method, "The estimator; `driftmix methods` lists them").settings(settings);
  command.option("--window", window, "Pool rows into windows of this width; for dates in days, or as 12h, 7d, 2w")
      .option("--row-weights", choice.weight, "A column of counts or relative weights")
      .option("--seed", seed, "The same seed gives the same result")
      .threads();
  TableFlags::add_to(command);
}

NamedSeries FitFlags::read(Notes& notes) const {
  (void)entrant();  // A misspelt option should not wait for a large file.
  NamedSeries data = read_series(table(notes), choice, notes);
  notes.push_back(fmt::format("read {} rows of {} over {}", data.series.size(), fmt::join(data.columns.values, ", "),
                              data.columns.time));
  return data;
}

FitRequest FitFlags::request(const Columns& columns) const {
  return {entrant().settings, static_cast<std::uint64_t>(seed), parse_width("--window", window, columns), columns};
}

std::optional<double> parse_width(const std::string& flag, const std::string& text, const Columns& columns) {
  if (text.empty()) return std::nullopt;
  const auto width = columns.dated ? parse_days(text) : to_number(text);
  if (!width || *width <= 0) {
    throw InputError("{} takes a number above zero{}, not '{}'", flag,
                     columns.dated ? " of days, or a duration such as 30min, 12h or 2w" : "", excerpt(text));
  }
  return width;
}

Vector parse_numbers(const std::string& flag, const std::vector<std::string>& words) {
  Vector result(count(words));
  for (Index i = 0; i < result.size(); ++i) {
    const auto number = to_number(trim(words[i]));
    if (!number) throw InputError("{} takes numbers, not '{}'", flag, excerpt(words[i]));
    result[i] = *number;
  }
  return result;
}

}  // namespace driftmix::cli
