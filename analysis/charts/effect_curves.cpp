#include "analysis/charts/effect_curves.hpp"

#include "core/math/statistics.hpp"
#include "core/model/background.hpp"

namespace driftmix {
namespace {

Vector cells_to_show(const Model& member, Index k, double t) {
  constexpr Index points = 25;
  const Extent& extent = member.background().extents[k];
  const CovariateColumn& covariate = member.columns().covariates[k];
  const double place = member.is_periodic() ? member.scaling().phase(t) : member.scaling().time(t);
  if (covariate.is_number())
    return Vector::LinSpaced(points, extent.usual_cell(place, Extent::fifth),
                             extent.usual_cell(place, Extent::ninety_fifth));
  std::vector<double> cells;
  for (Index level = 0; level < count(covariate.levels); ++level) {
    const auto cell = static_cast<double>(level);
    if (extent.holds(cell) || (covariate.is_site() && member.background().adapted.contains(level)))
      cells.push_back(cell);
  }
  return to_vector(cells);
}

}  // namespace

Frame effect_curves(const Model& member, const Vector& times, double level) {
  constexpr double furthest = 3;  // In normal scores.
  Frame table("covariate", "coordinate", "t", "level", "x", "median", "lower", "upper");
  const CovariateColumns& covariates = member.columns().covariates;
  const Model free = member.unconditioned();
  for (Index k = 0; k < count(covariates); ++k) {
    for (const double t : times) {
      Context context = member.with_usual_covariates().filled({t});
      for (const double cell : cells_to_show(member, k, t)) {
        context.covariates[k] = cell;
        const DistributionPtr whole = free.given(context);
        const Vector errors = free.location_errors(context).value_or(Vector::Zero(member.dim()));
        for (Index j = 0; j < member.dim(); ++j) {
          const double tail = normal_cdf(-std::min(normal_quantile((1 + level) / 2) * errors[j], furthest));
          table.row(covariates[k].name, j, t, covariates[k].is_number() ? "" : covariates[k].word_of(cell), cell,
                    marginal(whole, {j})->quantile(to_vector({0.5, tail, 1 - tail})));
        }
      }
    }
  }
  return table;
}

}  // namespace driftmix
