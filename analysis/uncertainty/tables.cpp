
#include "analysis/fitting/common_components.hpp"
#include "analysis/queries/points.hpp"
#include "analysis/queries/queries.hpp"
#include "analysis/uncertainty/centile_bands.hpp"
#include "analysis/uncertainty/conformal.hpp"
#include "core/model/fit.hpp"

namespace driftmix {
namespace {

bool asks_one_thing(const UncertaintyQuery& query) { return query.points.has_value() != (query.at.size() > 0); }

Frame density_bands(const Bootstrap& bootstrap, const Series& points, const UncertaintyQuery& query) {
  const Columns& columns = bootstrap.model().columns();
  const auto densities = [&](const Model& model) {
    return model.conditioned(query.given).evaluate(points, &Distribution::pdf);
  };
  const Band band = bootstrap.band(densities, query.level);
  Frame table(columns.time, columns.values, "density", "lower", "upper");
  for (Index i = 0; i < points.size(); ++i)
    table.row(columns.time_cell(points.t[i]), Vector(points.x.row(i)), band.estimate[i], std::max(band.lower[i], 0.0),
              band.upper[i]);
  return table;
}

Frame quantile_bands(const CentileBands& bands, const Model& model, const UncertaintyQuery& query) {
  const Columns& columns = model.columns();
  Frame table(columns.time, empty_quantiles(model, query.level).names());
  for (const double t : query.at) {
    for (Index j = 0; j < model.dim(); ++j) {
      const Band band = bands.at({t}, query.p, query.level, j);
      for (Index i = 0; i < query.p.size(); ++i)
        table.row(columns.time_cell(t), value_cell(model, columns.values[j]), query.p[i], band.estimate[i],
                  band.lower[i], band.upper[i]);
    }
  }
  return table;
}

Frame weight_bands(const Bootstrap& bootstrap, const UncertaintyQuery& query) {
  const Columns& columns = bootstrap.model().columns();
  Frame table(columns.time, "component", "weight", "lower", "upper");
  for (const double t : query.at) {
    const Band band = bootstrap.weights(t, query.level);
    for (Index s = 0; s < band.estimate.size(); ++s)
      table.row(columns.time_cell(t), s + 1, band.estimate[s], std::max(band.lower[s], 0.0),
                std::min(band.upper[s], 1.0));
  }
  return table;
}

Frame points_inside(const ConformalRegion& region, const Series& points) {
  const Columns& columns = region.model().columns();
  const Vector inside = region.contains(points);
  Frame table(columns.time, columns.values, "inside");
  for (Index i = 0; i < points.size(); ++i)
    table.row(columns.time_cell(points.t[i]), Vector(points.x.row(i)), inside[i] > 0);
  return table;
}

Frame region_intervals(const ConformalRegion& region, const UncertaintyQuery& query) {
  const Columns& columns = region.model().columns();
  Frame table(columns.time, "lower", "upper");
  for (const double t : query.at) {
    const Matrix intervals = region.intervals({.t = t, .covariates = parse_given(query.given, columns.covariates)});
    for (Index i = 0; i < intervals.rows(); ++i) table.row(columns.time_cell(t), intervals(i, 0), intervals(i, 1));
  }
  return table;
}

/// The tables that `assess` gives for each group's rows and query.
Frame assess_groups(const Observations& data, const UncertaintyQuery& query, Notes& notes,
                    const std::function<Frame(const Series&, const UncertaintyQuery&, Notes&)>& assess) {
  (void)parse_given(query.given, data.columns.covariates);  // A misspelt one should not wait for a fit.
  const Groups groups = Groups::of(data.groups);
  const std::vector<Indices> rows = groups.rows(data);
  const std::vector<Indices> points = groups.rows({.series = query.points.value_or(Series()), .groups = query.groups});
  return groups.stack(notes, [&](Index group, Notes& own) {
    UncertaintyQuery part{query.at, query.p, {}, query.level, {}, query.given};
    if (query.points) part.points = query.points->select(points[group]);
    return query.points && points[group].empty() ? Frame() : assess(data.series.select(rows[group]), part, own);
  });
}

}  // namespace

Frame bands(const Method& method, const Observations& data, const FitRequest& given, const UncertaintyQuery& query,
            const BootstrapOptions& options, Notes& notes) {
  if (!asks_one_thing(query)) {
    throw InputError("give {0} for densities, {1} for weights, or {1} and {2} for quantiles", option_name("points"),
                     option_name("at"), option_name("p"));
  }
  check_level(query.level);
  const FitRequest request = with_lattices(given, data.series, &notes);
  const bool shares = shares_components(method, data.series, request) && !data.groups.empty();
  const Method refitted = shares ? CommonComponents(method, data.series, request, &notes).method() : method;
  return assess_groups(data, query, notes, [&](const Series& rows, const UncertaintyQuery& part, Notes& own) {
    const Model model = fit(refitted, rows, request, &own).conditioned(part.given);
    note_new_sites(model, part.points.value_or(Series(Vector::Zero(1), Matrix::Zero(1, 1))), own);
    if (!part.points && part.p.size() > 0)
      return quantile_bands({model, refitted, rows, request, options}, model, part);
    if (!part.points && !model.has_components()) {
      throw InputError("a model of {} has no weights; give {} for quantiles, or {}", model.method(), option_name("p"),
                       option_name("method", "node"));
    }
    const Bootstrap bootstrap(model, refitted, rows, request, options);
    return part.points ? density_bands(bootstrap, *part.points, part) : weight_bands(bootstrap, part);
  });
}

Frame region(const Method& method, const Observations& data, const FitRequest& given, const UncertaintyQuery& query,
             Notes& notes) {
  if (!asks_one_thing(query)) {
    throw InputError("give {} for the region itself, or {} to test rows against it", option_name("at"),
                     option_name("points"));
  }
  const FitRequest request = with_lattices(given, data.series, &notes);
  return assess_groups(data, query, notes, [&](const Series& rows, const UncertaintyQuery& part, Notes& own) {
    const ConformalRegion conformal(method, rows, request, part.level, &own);
    if (!part.points) return region_intervals(conformal, part);
    Series points = *part.points;
    const Model told = conformal.model().conditioned(part.given);
    points.covariates.conservativeResize(points.size(), rows.covariates.cols());
    for (Index i = 0; i < points.size(); ++i)
      points.covariates.row(i) = told.filled(part.points->context(i)).covariates;
    return points_inside(conformal, points);
  });
}

}  // namespace driftmix
