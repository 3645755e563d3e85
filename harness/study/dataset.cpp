#include "harness/study/dataset.hpp"

#include <cstdlib>

namespace driftmix {
namespace {

Indices fold_numbers(const Vector& values, const std::string& column) {
  Indices folds;
  for (const double value : values) {
    if (value != std::round(value) || std::abs(value) > 1000)
      throw InputError("the folds in '{}' must be whole numbers up to 1000, unlike {}", column, value);
    folds.push_back(static_cast<Index>(value));
  }
  return folds;
}

/// The table's series, with the column of folds last among its values.
NamedSeries read_with_folds(const Table& table, const DatasetSource& source, Notes& notes) {
  ColumnChoice choice = source.columns;
  Notes unheard;
  const std::string fold =
      read_series(table, {.time = choice.time, .values = {source.fold}}, unheard).columns.values[0];
  if (choice.values.empty()) choice.values = read_series(table, choice, unheard).columns.values;
  std::erase(choice.values, fold);
  if (choice.values.empty()) throw InputError("there is no column of values beside '{}'", fold);
  choice.values.push_back(fold);
  return read_series(table, choice, notes);
}

}  // namespace

Dataset Dataset::read(const std::string& name, const DatasetSource& source, std::uint64_t seed, Notes& notes) {
  const Table table = Table::read(source.path, source.format.format(), notes);
  NamedSeries data =
      source.fold.empty() ? read_series(table, source.columns, notes) : read_with_folds(table, source, notes);
  ExerciseDesign design{.folds = source.folds};
  design.left_out = source.left_out.value_or(design.left_out);
  if (!source.fold.empty()) {
    const Index dim = data.series.dim() - 1;
    design.fold_of = fold_numbers(data.series.x.col(dim), source.fold);
    data.series.x.conservativeResize(Eigen::NoChange, dim);
    data.columns.values.pop_back();
  }
  const FitRequest request{.seed = seed,
                           .window = parse_width("window", source.window, data.columns),
                           .columns = data.columns,
                           .support = parse_support(source.support, data.columns),
                           .period = parse_width("period", source.period, data.columns)};
  const auto exercises = std::make_shared<const Exercises>(data.series, request, design);
  return {name, data.columns, exercises, exercises->content()};
}

std::filesystem::path expand_path(const std::string& text, const std::filesystem::path& relative_to) {
  const std::size_t slash = text.find('/');
  if (!text.starts_with('$') || slash == std::string::npos) return relative_to / text;
  const char* folder = std::getenv(text.substr(1, slash - 1).c_str());
  if (folder == nullptr || *folder == '\0') return {};
  return std::filesystem::path(folder) / text.substr(slash + 1);
}

}  // namespace driftmix
