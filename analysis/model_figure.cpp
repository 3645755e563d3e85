#include "analysis/model_figure.hpp"

#include <set>

#include "analysis/sample_scores.hpp"
#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

Vector marginal_quantiles(const Distribution& distribution, Index j, const Vector& p) {
  if (const GaussianMixture* mixture = as_mixture(distribution)) {
    std::vector<GaussianGroup> groups;
    for (const GaussianGroup& group : mixture->groups())
      groups.push_back({group.weights, group.means.col(j), group.covariance.block(j, j, 1, 1)});
    if (mixture->weights().size() < 2000) return GaussianMixture(groups).quantile(p);
  }
  if (distribution.dim() == 1 && as_mixture(distribution) == nullptr) return distribution.quantile(p);
  Rng rng(0, "marginal");
  const Vector draws = distribution.sample(4096, rng).col(j);
  return p.unaryExpr([&](double level) { return sample_quantile(draws, level); });
}

/// The chance of each value on which rows pile up, at each time.
Frame point_masses(const Model& model, const Vector& times, Index shown) {
  constexpr Index draws = 1000;
  Frame masses("coordinate", "value", "t", "mass");
  if (!model.is_wrapped()) return masses;
  const auto sample_at = [&](Index i) {
    Rng rng(0, "point masses");  // The same at every time, so that the curves are smooth.
    return model.at(times[i])->sample(draws, rng);
  };
  std::set<std::pair<Index, double>> piles;
  for (Index i = 0; i < times.size(); i += 10) {
    const Matrix x = sample_at(i);
    for (Index j = 0; j < shown; ++j) {
      for (const double end : {x.col(j).minCoeff(), x.col(j).maxCoeff()}) {
        if ((x.col(j).array() == end).count() > 2) piles.emplace(j, end);
      }
    }
  }
  for (const auto& pile : piles) {
    const double value = pile.second;
    for (Index i = 0; i < times.size(); ++i) {
      const double mass = model.dim() == 1 ? model.at(times[i])->pdf(Vector::Constant(1, value))[0]
                                           : (sample_at(i).col(pile.first).array() == value).cast<double>().mean();
      masses.row(pile.first, value, times[i], mass);
    }
  }
  return masses;
}

/// Draws of the first two values at a few times, from which their contours are drawn.
Frame draws_over_time(const Model& model) {
  constexpr Index draws = 20000;
  Frame table("t", "x1", "x2");
  const Scaling& range = model.scaling();
  if (model.dim() < 2) return table;
  const double last = model.is_periodic() ? std::lerp(range.start, range.end, 0.8) : range.end;
  for (const double t : Vector(Vector::LinSpaced(range.end > range.start ? 5 : 1, range.start, last))) {
    Rng rng(0, "contours");
    const Matrix x = model.at(t)->sample(draws, rng);
    for (Index i = 0; i < draws; ++i) table.row(t, x(i, 0), x(i, 1));
  }
  return table;
}

}  // namespace

ResultFolder figure_tables(const Model& model, const Series* data) {
  constexpr Index most_points = 20000;
  const Index shown = std::min<Index>(model.dim(), 4);
  const Scaling& range = model.scaling();
  const Vector times = Vector::LinSpaced(range.end > range.start ? 201 : 1, range.start, range.end);
  const Vector levels = to_vector({chart_levels.begin(), chart_levels.end()});
  Matrix quantiles(levels.size(), times.size() * shown);
  parallel_for(quantiles.cols(),
               [&](Index k) { quantiles.col(k) = marginal_quantiles(*model.at(times[k / shown]), k % shown, levels); });

  Frame centiles("coordinate", "t", "p", "quantile");
  for (Index k = 0; k < quantiles.cols(); ++k) {
    for (Index p = 0; p < levels.size(); ++p) centiles.row(k % shown, times[k / shown], levels[p], quantiles(p, k));
  }
  Frame weights("component", "t", "weight", "mean");
  for (Index i = 0; i < times.size() && model.has_components(); ++i) {
    const std::vector<GaussianGroup> groups = model.components(times[i]);
    for (Index s = 0; s < count(groups); ++s) weights.row(s + 1, times[i], groups[s].weights[0], groups[s].means(0, 0));
  }
  const auto shown_time = [&](double t) {
    return model.is_periodic() ? std::lerp(range.start, range.end, range.phase(t)) : t;
  };
  Frame points("t", numbered("x", shown));
  if (data != nullptr) {
    Indices rows = Rng(0, "points").permutation(data->size());
    rows.resize(std::min(data->size(), most_points));
    for (const Index i : rows) points.row(shown_time(data->t[i]), Vector(data->x.row(i).head(shown)));
  }
  const Columns& columns = model.columns();
  return {{{"centiles", centiles},
           {"weights", weights},
           {"points", points},
           {"masses", point_masses(model, times, shown)},
           {"draws", draws_over_time(model)}},
          {{"method", model.method()},
           {"time", columns.time},
           {"values", columns.values},
           {"dated", columns.dated},
           {"clock", columns.clock}}};
}

}  // namespace driftmix
