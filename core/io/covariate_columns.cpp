#include "core/io/covariate_columns.hpp"

#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/data/covariates.hpp"
#include "core/math/small_matrix.hpp"

namespace driftmix {
namespace {

CovariateColumn::Kind kind_of_column(const Table& table, std::size_t column, const ColumnChoice& choice) {
  const auto is_this = [&](const std::string& name) { return !name.empty() && table.column(name) == column; };
  if (is_this(choice.site)) return CovariateColumn::Kind::site;
  if (std::ranges::any_of(choice.factors, is_this)) return CovariateColumn::Kind::category;
  if (table.is_dated(column) || table.holds_clocks(column)) {
    throw InputError("{}: the covariate '{}' holds dates or times; give it as a number, or list it in {}", table.name(),
                     excerpt(table.headings()[column]), option_name("factors"));
  }
  return table.is_numeric(column) ? CovariateColumn::Kind::number : CovariateColumn::Kind::category;
}

/// From the cell of each of the labels' names.
Vector cells_of(const Labels& labels, const Vector& of_names, double of_missing) {
  return Vector::NullaryExpr(count(labels.of_row), [&](Index row) {
    return labels.of_row[row] < 0 ? of_missing : of_names[labels.of_row[row]];
  });
}

}  // namespace

std::vector<std::string> covariate_headings(const ColumnChoice& choice) {
  std::vector<std::string> headings = choice.covariates;
  for (const std::string& factor : choice.factors) {
    if (std::ranges::count(headings, factor) == 0) headings.push_back(factor);
  }
  std::erase(headings, choice.site);
  if (!choice.site.empty()) headings.push_back(choice.site);
  return headings;
}

void read_covariates(const Table& table, const ColumnChoice& choice, Observations& data, Notes& notes) {
  const std::vector<std::string> headings = covariate_headings(choice);
  CovariateColumns& covariates = data.columns.covariates;
  covariates.resize(headings.size());
  check_limits(covariates);
  data.series.covariates.resize(data.series.size(), count(headings));
  for (Index k = 0; k < count(headings); ++k) {
    const std::size_t column = table.column(headings[k]);
    covariates[k] = {table.headings()[column], kind_of_column(table, column, choice)};
    if (covariates[k].is_number()) {
      data.series.covariates.col(k) = table.numbers(column)(data.rows);
      continue;
    }
    const Labels labels = table.labels(column).select(data.rows).as_levels(notes);
    covariates[k].levels = labels.names;
    data.series.covariates.col(k) =
        cells_of(labels, Vector::LinSpaced(labels.size(), 0, static_cast<double>(labels.size() - 1)), NAN);
    if (covariates[k].is_site()) data.sites = labels;
  }
  check_limits(covariates);
}

void read_known_covariates(const Table& table, const ColumnChoice& choice, const CovariateColumns& known,
                           Observations& data, Notes& notes) {
  data.columns.covariates = known;
  data.series.covariates.setConstant(data.series.size(), count(known), NAN);
  for (Index k = 0; k < count(known); ++k) {
    if (std::ranges::count(choice.covariates, known[k].name) == 0) continue;
    const std::size_t column = table.column(known[k].name);
    if (known[k].is_number()) {
      data.series.covariates.col(k) = table.numbers(column)(data.rows);
      continue;
    }
    const Labels labels = table.labels(column).select(data.rows);
    const Vector cells = Vector::NullaryExpr(labels.size(), [&](Index i) { return known[k].cell_of(labels.names[i]); });
    data.series.covariates.col(k) = cells_of(labels, cells, known[k].is_site() ? new_site : NAN);
    if (known[k].is_site()) data.sites = labels.as_levels(notes);
  }
}

}  // namespace driftmix
