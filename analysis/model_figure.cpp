#include "analysis/model_figure.hpp"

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
  Rng rng(0, "marginal");
  const Vector draws = distribution.sample(4096, rng).col(j);
  return p.unaryExpr([&](double level) { return sample_quantile(draws, level); });
}

}  // namespace

ResultFolder figure_tables(const Model& model, const Series* data) {
  constexpr Index most_points = 20000;
  const Index shown = std::min<Index>(model.dim(), 4);
  const Scaling& range = model.scaling();
  const Vector times = Vector::LinSpaced(range.end > range.start ? 201 : 1, range.start, range.end);
  const Vector levels = to_vector({0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97});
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
  Frame points("t", numbered("x", shown));
  if (data != nullptr) {
    Indices rows = Rng(0, "points").permutation(data->size());
    rows.resize(std::min(data->size(), most_points));
    for (const Index i : rows) points.row(data->t[i], Vector(data->x.row(i).head(shown)));
  }
  const Columns& columns = model.columns();
  return {{{"centiles", centiles}, {"weights", weights}, {"points", points}},
          {{"method", model.method()}, {"time", columns.time}, {"values", columns.values}, {"dated", columns.dated}}};
}

}  // namespace driftmix
