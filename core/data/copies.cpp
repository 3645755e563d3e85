#include "core/data/copies.hpp"

#include <map>

#include "core/base/indices.hpp"
#include "core/data/series.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The share of distinct rows that chance could repeat in value `j`: it is a common one, or another row of that context
/// lies a step away. `repeated` are the rows that do repeat, whose values show the step.
double share_on_filled_steps(const Series& distinct, const Indices& repeated, Index j) {
  constexpr Index least_values = 10;  // Fewer are categories, or point masses.
  constexpr double finest_share = 0.1;
  constexpr Index contexts_per_sighting = 4;
  const std::vector<Indices> ties = rows_by_time(distinct.x(repeated, j));
  if (count(ties) < least_values) return 1;
  const auto value = [&](Index i) { return distinct.x(repeated[ties[i][0]], j); };
  const Vector gaps = Vector::NullaryExpr(count(ties) - 1, [&](Index i) { return value(i + 1) - value(i); });
  const double reach = 1.5 * sample_quantile(gaps, finest_share);
  std::map<double, Index> sightings;
  for (const double x : distinct.x.col(j)) ++sightings[x];
  const std::vector<Indices> contexts = rows_by_context(distinct);
  const Index often = std::max<Index>(count(contexts) / contexts_per_sighting, 2);
  double filled = 0;
  for (const Indices& rows : contexts) {
    Vector x = distinct.x(rows, j);
    std::sort(x.begin(), x.end());
    for (Index i = 0; i < x.size(); ++i) {
      const bool has_neighbour = (i > 0 && x[i] - x[i - 1] <= reach) || (i + 1 < x.size() && x[i + 1] - x[i] <= reach);
      filled += has_neighbour || sightings[x[i]] >= often ? 1 : 0;
    }
  }
  return filled / static_cast<double>(distinct.size());
}

Indices firsts_of(const std::vector<Indices>& classes) {
  Indices firsts(classes.size());
  std::ranges::transform(classes, firsts.begin(), [](const Indices& own) { return own[0]; });
  return firsts;
}

}  // namespace

std::vector<Indices> equal_rows(const Observations& data) {
  const Series& rows = data.series;
  const auto rest_of = [&](Index row) {
    std::vector<double> key(rows.x.row(row).begin(), rows.x.row(row).end());
    for (Index j = 0; j < rows.dim(); ++j) key.push_back(static_cast<double>(rows.cell(row, j)));
    for (Index k = 0; k < rows.covariates.cols(); ++k) key.push_back(rows.covariates(row, k));
    for (const Indices* labels :
         {&rows.subject, &data.groups.of_row, &data.strata.of_row, &data.roles.of_row, &data.fold}) {
      if (!labels->empty()) key.push_back(static_cast<double>((*labels)[row]));
    }
    return key;
  };
  std::vector<Indices> classes;
  for (Indices& near : rows_by(rows.size(), [&](Index row) { return std::pair(rows.t[row], rows.x(row, 0)); })) {
    std::map<std::vector<double>, Indices> parts;
    if (near.size() > 1) {
      for (const Index row : near) parts[rest_of(row)].push_back(row);
    }
    if (parts.empty()) classes.push_back(std::move(near));
    for (auto& part : parts) classes.push_back(std::move(part.second));
  }
  return classes;
}

bool are_copies(const Series& rows, const std::vector<Indices>& classes) {
  constexpr double margin = 0.3;  // By chance, fewer rows repeat than have a neighbour.
  const Indices repeated = indices_where(count(classes), [&](Index i) { return rows.w(classes[i]).sum() > 1; });
  const double share = static_cast<double>(repeated.size()) / static_cast<double>(classes.size());
  if (share <= margin) return false;
  const Series distinct = rows.select(firsts_of(classes));
  return std::ranges::any_of(all_indices(rows.dim()),
                             [&](Index j) { return share > share_on_filled_steps(distinct, repeated, j) + margin; });
}

Observations merged(const Observations& data, const std::vector<Indices>& classes) {
  Observations result = data.select(firsts_of(classes));
  for (Index i = 0; i < count(classes); ++i) result.series.w[i] = data.series.w(classes[i]).sum();
  result.series.weight_kind = WeightKind::relative;
  return result;
}

}  // namespace driftmix
