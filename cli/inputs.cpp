#include "cli/inputs.hpp"

#include "core/base/strings.hpp"
#include "core/io/csv_writer.hpp"

namespace driftmix::cli {

void Narrator::flush() {
  for (const std::string& note : notes)
    std::fprintf(stderr, "%s%s\n", note.starts_with("warning: ") ? "" : "note: ", note.c_str());
  notes.clear();
}

void print_text(const std::string& text) { write_file("-", text); }
void print_table(const Frame& table) { print_text(to_csv(table)); }

void FormatFlags::add_to(Command& command) {
  command
      .choice("--date-order", date_order, "Whether the day or the month comes first, where the dates do not tell",
              {"dmy", "mdy"})
      .choice("--decimal", decimal, "The decimal mark, where the numbers do not tell", {"point", "comma", ".", ","})
      .option("--delimiter", delimiter, "One character, or 'tab' (default: found from the file)")
      .option("--encoding", encoding, "For files that are neither Unicode nor Windows-1252, such as CP1251")
      .option("--sheet", sheet, "The sheet of a workbook, or the file in a zip archive, where there are several");
}

void TableFlags::add_to(Command& command) {
  command
      .option("--time", choice.time,
              "The column of times, as numbers or dates (default: t, time, a column of dates, or the first column)")
      .option("--values", choice.values, "The columns of values (default: the other numeric columns, but no ids)")
      .flag("--wide", wide, "The table has a row for each subject, and a column for each time");
  FormatFlags::add_to(command);
}

NamedSeries TableFlags::rows(Notes& notes) const {
  NamedSeries data = read_series(table(notes), choice, notes);
  const std::string groups = data.groups.empty() ? "" : fmt::format(", in {} group(s)", data.groups.size());
  notes.push_back(fmt::format("read {} rows of {} over {}{}", data.series.size(), fmt::join(data.columns.values, ", "),
                              data.columns.time, groups));
  return data;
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
      .repeated("--support", support, "[COL=]LOW,HIGH",
                "Values lie in this range, such as 0,inf; rows on a bound form a point mass")
      .option("--period", period, "Time wraps around after this: a number, or for dates 1d, 1w or 1y")
      .option("--subject", choice.subject, "A column whose equal values mark dependent rows, which then stay together")
      .option("--group", choice.group, "A column of groups, each of which gets its own distribution")
      .option("--row-weights", choice.weight, "A column of counts or relative weights")
      .option("--seed", seed, "The same seed gives the same result")
      .threads();
  TableFlags::add_to(command);
}

NamedSeries FitFlags::read(Notes& notes) const {
  (void)entrant();  // A misspelt option should not wait for a large file.
  return rows(notes);
}

FitRequest FitFlags::request(const Columns& columns) const {
  return {entrant().settings,
          static_cast<std::uint64_t>(seed),
          parse_width("window", window, columns),
          columns,
          parse_support(support, columns),
          parse_width("period", period, columns)};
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
