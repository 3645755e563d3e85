#include "analysis/queries/chart.hpp"

#include <set>

#include "analysis/diagnosis/diagnosis.hpp"
#include "analysis/queries/effects.hpp"
#include "analysis/queries/motion.hpp"
#include "analysis/scoring/sample_scores.hpp"
#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/data/covariates.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

GaussianMixture margin_of(const GaussianMixture& mixture, Index j) {
  std::vector<GaussianGroup> groups;
  for (const GaussianGroup& group : mixture.groups())
    groups.push_back({group.weights, group.means.col(j), group.covariance.block(j, j, 1, 1)});
  return GaussianMixture(groups);
}

/// The CDF of value `j` alone, at ascending `points`. Where it has no closed form, it comes from draws.
Vector marginal_cdf(const Distribution& distribution, Index j, const Vector& points) {
  constexpr Index draws = 20000;
  if (distribution.dim() == 1) return distribution.cdf(points);
  if (const GaussianMixture* mixture = as_mixture(distribution)) return margin_of(*mixture, j).cdf(points);
  Rng rng(0, "marginal");
  Vector drawn = distribution.sample(draws, rng).col(j);
  std::ranges::sort(drawn);
  return points.unaryExpr(
      [&](double x) { return static_cast<double>(std::ranges::upper_bound(drawn, x) - drawn.begin()) / draws; });
}

/// The tables of a chart, to which each group adds its rows.
class Chart {
 public:
  Chart(const Model& model, const ChartOptions& options)
      : model_(model), options_(options), shown_(std::min<Index>(model.dim(), 4)) {}

  void add(Index group, const Series& rows) {
    group_ = group;
    cell_ = model_.groups().cell(model_.groups().names[group]);
    times_ = Vector::LinSpaced(range().end > range().start ? 201 : 1, range().start, last_time(rows));
    add_centiles();
    add_points(rows);
    if (options_.what == "density") add_densities();
    if (model_.member(group).has_components()) add_weights();
    if (model_.member(group).is_wrapped()) add_point_masses();
    if (model_.dim() > 1) add_draws();
    if (!model_.columns().covariates.empty()) add_effects();
    if (model_.dim() > 1 && !model_.groups().has_column() && model_.has_velocity())
      velocities_ = plane_velocities(model_, Vector::LinSpaced(61, times_[0], times_[times_.size() - 1]));
  }

  [[nodiscard]] Frames tables() const {
    Frames all{{"centiles", centiles_}, {"weights", weights_}, {"points", points_},
               {"masses", masses_},     {"draws", draws_},     {"velocities", velocities_}};
    if (options_.what == "density") all["densities"] = densities_;
    if (!effects_.empty()) all["effects"] = stack_frames("group", model_.groups().names, effects_);
    return all;
  }

 private:
  [[nodiscard]] const Scaling& range() const { return model_.scaling(group_); }
  [[nodiscard]] DistributionPtr at(double t) const { return model_.given({t, group_}); }

  /// A forecast is drawn as far as the rows go, or else a quarter of the range further.
  [[nodiscard]] double last_time(const Series& rows) const {
    if (!model_.is_forecasting() || model_.is_periodic()) return range().end;
    const bool has_later_rows = rows.size() > 0 && rows.t.maxCoeff() > range().end;
    return has_later_rows ? rows.t.maxCoeff() : std::lerp(range().start, range().end, 1.25);
  }

  void add_centiles() {
    const Vector levels = to_vector(options_.p);
    Matrix quantiles(levels.size(), times_.size() * shown_);
    parallel_for(quantiles.cols(),
                 [&](Index k) { quantiles.col(k) = marginal_quantiles(*at(times_[k / shown_]), k % shown_, levels); });
    for (Index k = 0; k < quantiles.cols(); ++k) {
      const double t = times_[k / shown_];
      const Matrix limits = limits_at(t, levels);
      for (Index p = 0; p < levels.size(); ++p)
        centiles_.row(cell_, k % shown_, t, levels[p], quantiles(p, k), Vector(limits.row(p)));
    }
  }

  /// The mean density in each of some bins, which also shows a point mass and the steps of a count.
  void add_densities() {
    for (Index j = 0; j < shown_; ++j) {
      const Vector edges = bin_edges(j);
      Matrix below(edges.size(), times_.size());
      parallel_for(times_.size(), [&](Index i) { below.col(i) = marginal_cdf(*at(times_[i]), j, edges); });
      const double width = edges[1] - edges[0];
      for (Index i = 0; i < times_.size(); ++i) {
        for (Index k = 1; k < edges.size(); ++k)
          densities_.row(cell_, j, times_[i], edges[k] - width / 2,
                         std::max(below(k, i) - below(k - 1, i), 0.0) / width, model_.columns().is_discrete(j));
      }
    }
  }

  [[nodiscard]] Vector bin_edges(Index j) const {
    constexpr Index bins = 160;
    Interval held{HUGE_VAL, -HUGE_VAL};
    for (Index i = 0; i < times_.size(); i += 10) {
      const Vector ends = marginal_quantiles(*at(times_[i]), j, Eigen::Vector2d(0.005, 0.995));
      held = {std::min(held.low, ends[0]), std::max(held.high, ends[1])};
    }
    const double span = held.high > held.low ? held.high - held.low : 1;
    if (!model_.columns().is_discrete(j))
      return Vector::LinSpaced(bins + 1, held.low - span / 20, held.high + span / 20);
    const double width = std::ceil(span / bins);
    const auto steps = static_cast<Index>(span / width) + 1;
    return Vector::LinSpaced(steps + 1, 0, static_cast<double>(steps) * width).array() + held.low - 0.5;
  }

  [[nodiscard]] Matrix limits_at(double t, const Vector& levels) const {
    const std::optional<CentileDoubt> doubt = model_.doubt({t, group_});
    if (!doubt || options_.level == 0) return Matrix::Constant(levels.size(), 2, Frame::missing);
    return doubt->limits(*at(t), levels, options_.level);
  }

  /// For one value it is the step of the CDF, since a density near a bound can also make draws tie.
  [[nodiscard]] double chance_of(double value, double t) const {
    const Vector ends = at(t)->cdf(Eigen::Vector2d(std::nextafter(value, -HUGE_VAL), value));
    return std::clamp(ends[1] - ends[0], 0.0, 1.0);
  }

  void add_points(const Series& rows) {
    constexpr Index most_points = 20000;
    Indices chosen = Rng(0, "points").permutation(rows.size());
    const bool moves = rows.has_covariates() && model_.dim() == 1;
    chosen.resize(std::min(rows.size(), moves ? most_points / 5 : most_points));
    Series shown = rows.select(chosen);
    if (moves) shown.x = at_shown_covariates(shown);
    for (Index i = 0; i < shown.size(); ++i) {
      const double t = model_.is_periodic() ? range().in_first_cycle(shown.t[i]) : shown.t[i];
      points_.row(cell_, t, Vector(shown.x.row(i).head(shown_)));
    }
  }

  /// The value that each row would have at its own centile, if its covariates were those of the curves.
  [[nodiscard]] Vector at_shown_covariates(Series rows) const {
    const Model curves = model_.member(group_).extrapolating();
    const Vector fixed = model_.fixed_covariates();
    rows.covariates =
        rows.covariates.array().isNaN().select(fixed.transpose().replicate(rows.size(), 1), rows.covariates);
    Vector values = normal_scores(curves.unconditioned(), rows);
    parallel_for(rows.size(), [&](Index i) {
      values[i] = curves.at(rows.t[i])->quantile(Vector::Constant(1, normal_cdf(std::clamp(values[i], -6.0, 6.0))))[0];
    });
    return values;
  }

  /// Early, halfway and late, or with groups only halfway.
  void add_effects() {
    const double reach = model_.groups().has_column() || times_.size() == 1 ? 0 : 0.375;
    const Vector times = Vector::LinSpaced(reach > 0 ? 3 : 1, std::lerp(range().start, range().end, 0.5 - reach),
                                           std::lerp(range().start, range().end, 0.5 + reach));
    effects_.push_back(effect_table(model_.member(group_), shown_, times, options_.level));
  }

  void add_weights() {
    for (const double t : times_) {
      const std::vector<GaussianGroup> parts = model_.components({t, group_});
      for (Index s = 0; s < count(parts); ++s) weights_.row(cell_, s + 1, t, parts[s].weights[0], parts[s].means(0, 0));
    }
  }

  /// The chance of the least and of the greatest value, where they have one, at each time.
  void add_point_masses() {
    constexpr Index draws = 1000;
    const auto sample_at = [&](double t) {
      Rng rng(0, "point masses");  // The same at every time, so that the curves are smooth.
      return at(t)->sample(draws, rng);
    };
    std::vector<Matrix> samples;
    for (Index i = 0; i < times_.size(); i += 10) samples.push_back(sample_at(times_[i]));
    std::set<std::pair<Index, double>> atoms;
    for (Index j = 0; j < shown_; ++j) {
      Interval ends{HUGE_VAL, -HUGE_VAL};
      for (const Matrix& x : samples)
        ends = {std::min(ends.low, x.col(j).minCoeff()), std::max(ends.high, x.col(j).maxCoeff())};
      for (const double end : {ends.low, ends.high}) {
        if (std::ranges::any_of(samples, [&](const Matrix& x) { return (x.col(j).array() == end).count() > 2; }))
          atoms.emplace(j, end);
      }
    }
    for (const auto& [j, value] : atoms) {
      constexpr double least_shown = 1e-3;
      if (model_.dim() == 1 &&
          times_.unaryExpr([&, x = value](double t) { return chance_of(x, t); }).maxCoeff() < least_shown)
        continue;
      for (const double t : times_) {
        const double mass =
            model_.dim() == 1 ? chance_of(value, t) : (sample_at(t).col(j).array() == value).cast<double>().mean();
        masses_.row(cell_, j, value, t, mass);
      }
    }
  }

  /// Draws of the first two values at a few times, from which their contours are drawn.
  void add_draws() {
    constexpr Index draws = 20000;
    const double last = model_.is_periodic() ? std::lerp(range().start, range().end, 0.8) : times_[times_.size() - 1];
    for (const double t : Vector(Vector::LinSpaced(times_.size() > 1 ? 5 : 1, range().start, last))) {
      Rng rng(0, "contours");
      const Matrix x = at(t)->sample(draws, rng);
      for (Index i = 0; i < draws; ++i) draws_.row(cell_, t, x(i, 0), x(i, 1));
    }
  }

  const Model& model_;
  const ChartOptions& options_;
  Index shown_;
  Index group_ = 0;
  Vector times_;
  std::vector<std::string> cell_ = model_.groups().cell("group");
  Frame centiles_{cell_, "coordinate", "t", "p", "quantile", "lower", "upper"};
  Frame densities_{cell_, "coordinate", "t", "x", "density", "discrete"};
  Frame weights_{cell_, "component", "t", "weight", "mean"};
  Frame points_{cell_, "t", numbered("x", shown_)};
  Frame masses_{cell_, "coordinate", "value", "t", "mass"};
  Frame draws_{cell_, "t", "x1", "x2"};
  Frame velocities_{"x1", "x2", "v1", "v2"};
  std::vector<Frame> effects_;
};

/// What the curves take a covariate to be.
std::string shown_covariate(const Model& usual, Index k) {
  const CovariateColumn& covariate = usual.columns().covariates[k];
  if (std::isnan(usual.fixed_covariates()[k])) {
    if (covariate.is_number()) return "the median " + covariate.name;
    if (usual.groups().has_column() && !covariate.is_site()) return "the commonest " + covariate.name;
  }
  const double cell = usual.filled({usual.scaling(0).start, 0}).covariates[k];
  return covariate.is_site() && cell == new_site ? "any " + covariate.name
                                                 : covariate.name + " " + covariate.word_of(cell);
}

}  // namespace

Vector marginal_quantiles(const Distribution& distribution, Index j, const Vector& p) {
  if (const GaussianMixture* mixture = as_mixture(distribution); mixture != nullptr && mixture->weights().size() < 2000)
    return margin_of(*mixture, j).quantile(p);
  if (distribution.dim() == 1 && as_mixture(distribution) == nullptr) return distribution.quantile(p);
  Rng rng(0, "marginal");
  const Vector draws = distribution.sample(4096, rng).col(j);
  return p.unaryExpr([&](double level) { return sample_quantile(draws, level); });
}

ResultFolder chart_tables(const Model& model, const Observations* data, const ChartOptions& options) {
  constexpr Index most_drawn = 24;
  const Groups& groups = model.groups();
  if (groups.size() > most_drawn)
    throw InputError("a figure holds at most {} groups; choose one with {}", most_drawn, option_name("group"));
  ChartOptions chosen = options;
  if (chosen.p.empty()) chosen.p.assign(chart_levels.begin(), chart_levels.end());
  std::ranges::sort(chosen.p);
  chosen.p.erase(std::unique(chosen.p.begin(), chosen.p.end()), chosen.p.end());
  if (!(chosen.p.front() > 0 && chosen.p.back() < 1))
    throw InputError("{} takes probabilities strictly between 0 and 1, such as 0.03,0.5,0.97", option_name("p"));
  if (!(options.level >= 0 && options.level < 1))
    throw InputError("{} must be below 1, and 0 for no bands", option_name("level"));
  const Model usual = model.with_usual_covariates();
  Chart chart(usual, chosen);
  const Observations none{};
  const Observations& shown = data != nullptr ? *data : none;
  const std::vector<Indices> rows = groups.rows(shown);
  for (Index group = 0; group < groups.size(); ++group) chart.add(group, shown.series.select(rows[group]));

  const Columns& columns = model.columns();
  Json labels{{"method", model.method()}, {"time", columns.time},   {"values", columns.values},
              {"dated", columns.dated},   {"clock", columns.clock}, {"level", options.level}};
  if (groups.has_column()) labels.update({{"group", groups.column}, {"groups", groups.names}});
  for (Index group = 0; group < groups.size() && model.is_forecasting() && !model.is_periodic(); ++group)
    labels["forecast_from"].push_back(model.scaling(group).end);
  for (Index k = 0; k < count(columns.covariates); ++k) labels["given"].push_back(shown_covariate(usual, k));
  return {chart.tables(), labels};
}

}  // namespace driftmix
