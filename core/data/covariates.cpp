#include "core/data/covariates.hpp"

#include "core/base/strings.hpp"
#include "core/data/formulas.hpp"
#include "core/data/labels.hpp"
#include "core/data/snapshots.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

Index place_of_covariate(const CovariateColumns& covariates, std::string_view name) {
  const auto is_meant = [&](const CovariateColumn& own) { return lower(own.name) == lower(trim(name)); };
  const auto exact = std::ranges::find(covariates, trim(name), &CovariateColumn::name);
  return (exact != covariates.end() ? exact : std::ranges::find_if(covariates, is_meant)) - covariates.begin();
}

/// A comma parts two assignments only where an equals sign follows, so that a level may hold one.
std::vector<std::string> assignments_in(const std::string& word) {
  std::vector<std::string> assignments;
  for (const std::string& piece : split(word, ',')) {
    if (assignments.empty() || contains(piece, "=")) {
      assignments.push_back(piece);
    } else {
      assignments.back() += "," + piece;
    }
  }
  return assignments;
}

Matrix usual_numbers(const Series& standard, Index column) {
  constexpr Index rows_per_window = 40;
  const Series sorted = Series(standard.t, standard.covariates.col(column)).sorted();
  const Snapshots windows =
      group_by_count(sorted, std::clamp<Index>(sorted.size() / rows_per_window, 1, 2 * Extent::times));
  const std::array levels{0.05, 0.5, 0.95};
  const Matrix centiles = Matrix::NullaryExpr(
      3, windows.size(), [&](Index k, Index i) { return sample_quantile(windows.x(i).col(0), levels[k]); });
  Matrix usual(3, Extent::times);
  for (Index i = 0; i < Extent::times; ++i)
    usual.col(i) = interpolate(windows.times, centiles, static_cast<double>(i) / (Extent::times - 1));
  return usual;
}

}  // namespace

double CovariateColumn::cell_of(const std::string& word) const {
  if (is_number()) {
    if (const std::optional<double> number = to_number(trim(word))) return *number;
    throw InputError("the covariate '{}' takes a number, not '{}'", excerpt(name), excerpt(word));
  }
  if (is_site() && !place_of_label(levels, word)) return new_site;
  return static_cast<double>(find_label(levels, word, fmt::format("level of '{}'", excerpt(name))));
}

std::string CovariateColumn::word_of(double cell) const {
  if (is_number()) return fmt::format("{:.4g}", cell);
  return cell == new_site ? "(new)" : levels.at(static_cast<std::size_t>(cell));
}

void check_limits(const CovariateColumns& covariates) {
  if (count(covariates) > most_covariates)
    throw InputError("there are {} covariates, over the limit of {}", covariates.size(), most_covariates);
  Index levels = 0;
  for (const CovariateColumn& own : covariates) levels += count(own.levels);
  if (levels <= most_levels) return;
  const auto largest =
      std::ranges::max_element(covariates, {}, [](const CovariateColumn& own) { return own.levels.size(); });
  throw InputError("the categories and sites have {} levels in all, over the limit of {}; '{}' has {} of them", levels,
                   most_levels, excerpt(largest->name), largest->levels.size());
}

Vector parse_given(const std::vector<std::string>& words, const CovariateColumns& covariates) {
  Vector cells = Vector::Constant(count(covariates), NAN);
  if (covariates.empty() && !words.empty())
    throw InputError("{} is for a fit with {} or {}", option_name("given"), option_name("covariates"),
                     option_name("site"));
  const std::vector<std::string> names = names_of(covariates);
  for (const std::string& word : words) {
    for (const std::string& assignment : assignments_in(word)) {
      const std::size_t equals = assignment.find('=');
      if (equals == std::string::npos)
        throw InputError("{} takes NAME=VALUE, not '{}'", option_name("given"), excerpt(assignment));
      const std::string name = assignment.substr(0, equals);
      const Index k = place_of_covariate(covariates, name);
      if (k == cells.size()) throw unknown_name("covariate", name, names);
      cells[k] = covariates[k].cell_of(assignment.substr(equals + 1));
    }
  }
  return cells;
}

Extent Extent::of(const Series& standard, Index column, const CovariateColumn& covariate) {
  const Vector cells = standard.covariates.col(column);
  Extent extent{cells.minCoeff(), cells.maxCoeff()};
  if (covariate.is_number()) {
    if (!(extent.high - extent.low < 1e140))
      throw InputError("the covariate '{}' spans too wide a range", excerpt(covariate.name));
    extent.usual = usual_numbers(standard, column);
    return extent;
  }
  extent.rows.setZero(count(covariate.levels));
  for (const double cell : cells) {
    if (cell != std::round(cell) || cell < 0 || cell >= static_cast<double>(extent.rows.size()))
      throw InputError("{} is no place among the levels of '{}'", cell, excerpt(covariate.name));
    ++extent.rows[static_cast<Index>(cell)];
  }
  return extent;
}

bool Extent::holds(double cell) const {
  const double slack = 1e-7 * std::max(std::abs(low), std::abs(high));  // For a cell that was of single precision.
  if (rows.size() == 0) return cell >= low - slack && cell <= high + slack;
  return cell >= 0 && cell < static_cast<double>(rows.size()) && rows[static_cast<Index>(cell)] > 0;
}

double Extent::standardise(double cell) const {
  if (rows.size() > 0) return cell;
  return high > low ? units::snap(std::clamp((cell - low) / (high - low), 0.0, 1.0)) : 0;
}

double Extent::usual_cell(double t, Level level) const {
  if (rows.size() == 0) return std::clamp(interpolate(Vector::LinSpaced(times, 0, 1), usual, t)[level], low, high);
  Index commonest = 0;
  rows.maxCoeff(&commonest);
  return static_cast<double>(commonest);
}

std::vector<std::string> names_of(const CovariateColumns& covariates) {
  std::vector<std::string> names;
  for (const CovariateColumn& own : covariates) names.push_back(own.name);
  return names;
}

}  // namespace driftmix
