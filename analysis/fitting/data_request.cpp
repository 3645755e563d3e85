#include "analysis/fitting/data_request.hpp"

#include "core/base/strings.hpp"
#include "core/data/copies.hpp"
#include "core/data/dependence.hpp"
#include "core/data/support.hpp"
#include "core/io/column_roles.hpp"
#include "core/io/documents.hpp"

namespace driftmix {
namespace {

std::vector<RowRole> roles_of(const Labels& labels) {
  const std::vector<std::string> known{"train", "interp", "forecast"};
  std::vector<RowRole> roles;
  for (const Index label : labels.of_row) {
    const auto found = std::ranges::find(known, lower(labels.names[label]));
    if (found == known.end()) throw unknown_name("role", labels.names[label], known);
    roles.push_back(static_cast<RowRole>(found - known.begin()));
  }
  return roles;
}

/// Whole weights are counts only in a table of frequencies, which lists each row once, on steps that it fills.
Observations with_evident_weights(Observations data, Notes& notes) {
  Series& rows = data.series;
  const bool is_weighted = rows.w.maxCoeff() > 1;
  if (!rows.has_counts() || (!is_weighted && (rows.dependence || rows.has_subjects()))) return data;
  const std::vector<Indices> classes = equal_rows(data);
  const bool has_copies = are_copies(rows, classes);
  if (is_weighted && (has_copies || count(classes) < rows.size())) {
    rows.weight_kind = WeightKind::relative;
    notes.push_back(fmt::format("took the weights as relative, as this is no table of frequencies ({} says that it is)",
                                option_name("weight_kind", "counts")));
  } else if (is_weighted) {
    notes.push_back(fmt::format("took the weights as counts of {} rows in all ({} says that they are not)",
                                rows.w.sum(), option_name("weight_kind", "relative")));
  } else if (has_copies) {
    notes.push_back(
        fmt::format("{} rows are copies of others, and only add to their weight ({} says that they are not)",
                    rows.size() - count(classes), option_name("independent")));
    return merged(data, classes);
  }
  return data;
}

/// A cycle explains why neighbours are alike, so it leaves nothing to check.
Dependence evident_dependence(const Observations& data, bool checks_neighbours, Notes& notes) {
  const Dependence dependence = dependence_of(data);
  if (dependence == Dependence::series) {
    notes.push_back(
        fmt::format("took the rows for a series, as one is at each of even times ({} says that they are not)",
                    option_name("independent")));
  }
  if (dependence != Dependence::none || !checks_neighbours) return dependence;
  for (const Indices& rows : Groups::of(data.groups).rows(data)) {
    if (!contradicts_independence(data.series.select(rows).sorted())) continue;
    throw InputError(
        "consecutive rows are alike beyond any smooth trend, but are not one at each of even times; give {} if they "
        "follow one thing, {} for repeated measures, or else {}",
        option_name("series"), option_name("subject"), option_name("independent"));
  }
  return dependence;
}

}  // namespace

void describe_format(Flags& flags, FormatWords& format) {
  flags
      .choice("date_order", format.date_order, "Whether the day or the month comes first, where the dates do not tell",
              {"dmy", "mdy"})
      .choice("decimal", format.decimal, "The decimal mark, where the numbers do not tell",
              {"point", "comma", ".", ","})
      .option("delimiter", format.delimiter, "One character, or 'tab' (default: found from the file)")
      .option("encoding", format.encoding, "For files that are neither Unicode nor Windows-1252, such as CP1251")
      .option("sheet", format.sheet, "The sheet of a workbook, or the file in a zip archive, where there are several");
}

Flags& DataRequest::describe_source(Flags& flags, const std::string& name, const std::string& help) {
  return flags.add({name, help, Flag::Form::word, "TEXT", "", [this](const std::string& word) { path = word; }})
      .or_object<FramePtr>([this](const FramePtr& given) { frame = given; });
}

void DataRequest::describe_table(Flags& flags) {
  flags
      .option("time", columns.time,
              "The column of times, as numbers or dates (default: the one that its heading or its dates show, or else "
              "the first)")
      .option("values", columns.values, "The columns of values (default: the other numeric columns, but no codes)")
      .repeated("missing", columns.missing, "[COL=]CODE,...",
                "Numbers that stand for a missing value; none says that no others do, however far they lie")
      .toggle("wide", format.wide, "The table has a row for each subject, and a column for each time")
      .option("types", format.types,
              "For a table that a program wrote: the type of every column, as number, integer, text, clock, or date in "
              "seconds since 1970");
  describe_format(flags, format);
}

void DataRequest::describe_rows(Flags& flags) {
  flags.option("subject", columns.subject, "A column whose equal values mark dependent rows, which then stay together")
      .toggle("series", series, "The rows follow one thing through time (default: if one is at each of even times)")
      .toggle("independent", independent, "Each row is of another subject, whatever the table suggests")
      .option("row_weights", columns.weight, "A column of counts or relative weights")
      .choice("weight_kind", weight_kind, "What the row weights are (default: counts in a table of frequencies)",
              {"counts", "relative"});
}

void DataRequest::describe_window(Flags& flags) {
  flags.option("window", window, "Pool rows into windows of this width; for dates in days, or as 12h, 7d, 2w");
}

void DataRequest::describe_covariates(Flags& flags) {
  flags
      .option("covariates", columns.covariates,
              "Columns that the values also depend on: numbers, or text for categories")
      .option("factors", columns.factors, "Covariates whose numbers are the labels of categories")
      .option("site", columns.site,
              "A category of many levels, such as clinics, each of which is shrunk towards the rest");
}

void DataRequest::describe_fit(Flags& flags) {
  describe_window(flags);
  flags
      .repeated("support", support, "[COL=]LOW,HIGH",
                "Values lie in this range, such as 0,inf; rows on a bound form a point mass")
      .option("period", period, "Time wraps around after this: a number, or for dates 1d, 1w or 1y")
      .option("group", columns.group, "A column of groups, each of which gets its own distribution")
      .option("discrete", columns.discrete, "Values that are counts or ordered scores");
  describe_covariates(flags);
  describe_rows(flags);
  describe_table(flags);
}

void DataRequest::describe_folds(Flags& flags) {
  flags.option("fold", fold, "A column of folds from 0; negative ones are never scored (default: five are drawn)")
      .option("folds", folds, "Score only this many folds", 1, 1000)
      .option("left_out", left_out, "The most inner times to leave out, one by one (default: 5)", 0, 1000)
      .option("left_out_times", left_out_times, "Leave out exactly these times in turn, and draw no folds unless asked")
      .option("role", columns.role, "A column of train, interp and forecast: fit the first, and score the others")
      .option("draws", draws, "Draws for a distance, and the most rows (default: as many as the rows, up to 5000)", 2,
              most_draws)
      .choice("distance_units", distance_units, "For distances among several values: their deviations, or as they are",
              {"standard", "raw"});
}

Table DataRequest::table(Notes& notes) const {
  return frame ? Table(TextSource::of(frame, format.format()), notes) : Table::read(path, format.format(), notes);
}

Observations DataRequest::read(Notes& notes) const {
  ColumnChoice choice = columns;
  choice.fold = fold;
  std::erase(choice.values, fold);
  std::erase(choice.values, choice.role);
  const Table source = table(notes);
  return settled(read_series(source, choice, notes), source, notes);
}

DataRequest DataRequest::with_partial_rows() const {
  DataRequest copy = *this;
  copy.columns.keeps_partial_rows = true;
  return copy;
}

Observations DataRequest::settled(Observations data, const Table& source, Notes& notes) const {
  if (static_cast<int>(series) + static_cast<int>(independent) + static_cast<int>(!columns.subject.empty()) > 1) {
    throw InputError("give only one of {}, {} and {}", option_name("subject"), option_name("series"),
                     option_name("independent"));
  }
  if (series || independent) {
    data.series.dependence = series ? Dependence::series : Dependence::none;
  } else if (data.subjects.empty()) {
    ColumnChoice choice = columns;
    choice.fold = fold;
    data.label(default_subjects(source, data, choice), data.groups, data.strata);
    if (!data.subjects.empty()) {
      notes.push_back(fmt::format("took each '{}' for a subject ({} says that the rows are unrelated)",
                                  excerpt(data.subjects.column), option_name("independent")));
    }
  }
  if (weight_kind.empty()) {
    data = with_evident_weights(std::move(data), notes);
  } else {
    data.series.weight_kind = weight_kind == "counts" ? WeightKind::counts : WeightKind::relative;
  }
  if (!data.series.dependence) data.series.dependence = evident_dependence(data, period.empty(), notes);
  return data.counted_out();
}

FitRequest DataRequest::fit_request(const Columns& of_data, std::uint64_t seed) const {
  return {.seed = seed,
          .window = parse_width("window", window, of_data),
          .columns = of_data,
          .support = parse_support(support, of_data),
          .period = parse_width("period", period, of_data)};
}

CrossValidation DataRequest::holdouts(const Observations& data, std::uint64_t seed) const {
  const Groups groups = Groups::of(data.groups);
  if (!columns.role.empty() && (!fold.empty() || folds || left_out || !left_out_times.empty()))
    throw InputError("{} says which rows are scored, so it takes no folds or left-out times", option_name("role"));
  if (left_out && !left_out_times.empty())
    throw InputError("give {} or {}, but not both", option_name("left_out"), option_name("left_out_times"));
  FoldDesign design{.fold_of = data.fold,
                    .folds = folds,
                    .left_out = left_out.value_or(FoldDesign().left_out),
                    .role_of = roles_of(data.roles),
                    .draws = draws,
                    .raw_units = distance_units == "raw"};
  for (const std::string& word : left_out_times)
    design.left_out_times.push_back(parse_time(word, data.columns, format.format().date_order));
  return {groups.placed(data), fit_request(data.columns, seed), design, groups};
}

}  // namespace driftmix
