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

/// The middle of a value, and where it lies if its normal score is `reach` lower or higher. The median of a discrete
/// value hardly moves, so it takes the mean.
Vector middles_of(const Distribution& value, double reach, bool is_discrete) {
  const Index levels = is_discrete ? 400 : 1;
  const Eigen::ArrayXd even = (Eigen::ArrayXd::LinSpaced(levels, 0, static_cast<double>(levels - 1)) + 0.5) / levels;
  const Eigen::ArrayXd scores = even.unaryExpr(&normal_quantile);
  return Eigen::Vector3d(0, -reach, reach).unaryExpr([&](double shift) {
    return value.quantile((scores + shift).unaryExpr(&normal_cdf)).mean();
  });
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
          const double reach = std::min(normal_quantile((1 + level) / 2) * errors[j], furthest);
          table.row(covariates[k].name, j, t, covariates[k].is_number() ? "" : covariates[k].word_of(cell), cell,
                    middles_of(*marginal(whole, {j}), reach, member.columns().is_discrete(j)));
        }
      }
    }
  }
  return table;
}

}  // namespace driftmix
