#include "analysis/queries.hpp"
#include "analysis/diagnosis.hpp"

#include <algorithm>

namespace driftmix {
namespace {

std::string allowed_values(const OptionSpec& spec) {
  if (spec.kind == OptionSpec::choice) return fmt::format("{}", fmt::join(spec.choices, " "));
  return fmt::format("{} to {}", spec.min, spec.max);
}

/// The columns that were read come out in one plain spelling, and the others as they are.
Frame echoed_column(const Table& table, std::size_t column, const NamedSeries& points) {
  const std::string& heading = table.headings()[column];
  const Series& rows = points.series;
  const Index value = std::ranges::find(points.columns.values, heading) - points.columns.values.begin();
  Frame echo(heading);
  if (value < rows.dim()) {
    for (const double x : rows.x.col(value)) echo.row(x);
  } else if (heading == points.columns.time) {
    for (const double t : rows.t) echo.row(points.columns.time_cell(t));
  } else {
    const std::vector<std::string> texts = table.texts(column);
    for (const Index row : points.rows) echo.row(texts[row]);
  }
  return echo;
}

Frame rows_as_read(const NamedSeries& points) {
  const Series& rows = points.series;
  Frame frame(points.columns.time, points.columns.values);
  for (Index i = 0; i < rows.size(); ++i) frame.row(points.columns.time_cell(rows.t[i]), Vector(rows.x.row(i)));
  return frame;
}

}  // namespace

Vector evaluate(const Model& model, const Series& points, const std::string& what) {
  if (what == "density") return model.pdf(points.t, points.x);
  if (what == "logpdf") return model.logpdf(points.t, points.x);
  if (what == "cdf") return model.cdf(points.t, points.x);
  if (what == "z") return normal_scores(model, points.t, points.x);
  throw unknown_name("value of " + option_name("what"), what, {"density", "logpdf", "cdf", "z"});
}

Frame evaluation_table(const Model& model, const Table& table, const NamedSeries& points, const std::string& what) {
  return with_results(table, points, what, evaluate(model, points.series, what));
}

Frame with_results(const Table& table, const NamedSeries& points, const std::string& what, const Vector& results) {
  Frame frame = points.unfolded ? rows_as_read(points) : Frame();
  for (std::size_t column = 0; column < table.headings().size() && !points.unfolded; ++column)
    frame.append(echoed_column(table, column, points).columns().front());
  frame.append({what, Frame::Kind::number, {results.begin(), results.end()}});
  return frame;
}

Matrix draw_rows(const Model& model, double t, Index n, std::uint64_t seed, Index place) {
  Rng rng(seed, "sample", place);
  return model.at(t)->sample(n, rng);
}

Frame sample_table(const Model& model, const Vector& times, Index n, std::uint64_t seed) {
  constexpr double most_values = 2e8;
  if (static_cast<double>(n) * static_cast<double>(times.size() * model.dim()) > most_values)
    throw InputError("{} asks for over 200 million values", option_name("n"));
  Frame table(model.columns().time, model.columns().values);
  for (Index k = 0; k < times.size(); ++k) {
    const Matrix draws = draw_rows(model, times[k], n, seed, k);
    for (Index i = 0; i < n; ++i) table.row(model.columns().time_cell(times[k]), Vector(draws.row(i)));
  }
  return table;
}

Frame quantile_table(const Model& model, const Vector& times, const Vector& p) {
  Frame table(model.columns().time, "p", "quantile");
  for (const double t : times) {
    const Vector values = model.at(t)->quantile(p);
    for (Index i = 0; i < p.size(); ++i) table.row(model.columns().time_cell(t), p[i], values[i]);
  }
  return table;
}

Frame weight_table(const Model& model, const Vector& times) {
  Frame table(model.columns().time, numbered("w", model.weights(model.scaling().start).size()));
  for (const double t : times) table.row(model.columns().time_cell(t), model.weights(t));
  return table;
}

Frame component_table(const Model& model, const Vector& times) {
  Frame table(model.columns().time, "component", "weight", "value", "mean", numbered("cov", model.dim()));
  for (const double t : times) {
    const std::vector<GaussianGroup> groups = model.components(t);
    for (Index s = 0; s < count(groups); ++s) {
      for (Index j = 0; j < model.dim(); ++j) {
        table.row(model.columns().time_cell(t), s + 1, groups[s].weights[0], model.columns().values[j],
                  groups[s].means(0, j), Vector(groups[s].covariance.col(j)));
      }
    }
  }
  return table;
}

Frame method_table(const std::vector<std::string>& names) {
  Frame table("method", "option", "default", "allowed", "searched", "description");
  for (const std::string& name : names) {
    const Method& method = find_method(name);
    table.row(name, "", "", "", "", method.summary);
    for (const OptionSpec& spec : method.options) {
      table.row(name, spec.name, spec.search.empty() ? spec.fallback : "auto", allowed_values(spec),
                fmt::format("{}", fmt::join(spec.search, " ")), spec.help);
    }
  }
  return table;
}

}  // namespace driftmix
