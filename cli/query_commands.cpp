// eval, sample, quantile, weights, components and plot: questions to a saved model.
#include "cli/inputs.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "core/io/model_file.hpp"
#include "harness/assess/model_figure.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::cli {
namespace {

/// Only one command runs, so they share their flags.
struct {
  std::string model;
  bool extrapolate = false;
  std::vector<std::string> at;
  TableFlags table;
  std::string what = "density";
  std::vector<std::string> p;
  Index n = 1000;
  Index seed = 1;
  std::string out;
} flags;

Command query(Command& root, const char* name, const char* summary, const char* example) {
  return root.subcommand(name, summary, example)
      .option("MODEL", flags.model, "A file written by `driftmix fit`")
      .required()
      .flag("--extrapolate", flags.extrapolate, "Outside the fitted times, use the distribution at the nearer end")
      .threads();
}

Command timed_query(Command& root, const char* name, const char* summary, const char* example) {
  return query(root, name, summary, example)
      .option("--at", flags.at, "Times: numbers or dates, as in the fit")
      .required()
      .choice("--date-order", flags.table.date_order, "Whether the day or the month comes first", {"dmy", "mdy"});
}

Model load() {
  const Model model = load_model(flags.model);
  return flags.extrapolate ? model.extrapolating() : model;
}

void evaluate() {
  const Model model = load();
  Narrator narrator;
  const Table table = flags.table.table(narrator.notes);
  const NamedSeries points = read_points(table, model.columns(), flags.table.choice, narrator.notes);
  const Series& rows = points.series;
  const Vector results = flags.what == "cdf"      ? model.cdf(rows.t, rows.x)
                         : flags.what == "logpdf" ? model.logpdf(rows.t, rows.x)
                                                  : model.pdf(rows.t, rows.x);
  // The columns that were read come out in one plain spelling, and the others as they are.
  std::vector<std::vector<std::string>> cells;
  for (std::size_t column = 0; column < table.headings().size(); ++column) {
    const std::string& heading = table.headings()[column];
    const Index j = std::ranges::find(points.columns.values, heading) - points.columns.values.begin();
    std::vector<std::string>& texts = cells.emplace_back(table.texts(column));
    for (Index i = 0; i < rows.size() && (j < rows.dim() || heading == points.columns.time); ++i) {
      texts[points.rows[i]] = j < rows.dim() ? fmt::format("{}", rows.x(i, j)) : points.columns.format_time(rows.t[i]);
    }
  }
  CsvWriter out(table.headings(), flags.what);
  std::vector<std::string_view> row(cells.size());
  for (Index i = 0; i < rows.size(); ++i) {
    std::ranges::transform(cells, row.begin(),
                           [&](const auto& column) { return std::string_view(column[points.rows[i]]); });
    out.row(row, results[i]);
  }
  print_table(out.text());
}

void sample() {
  const Model model = load();
  const Vector times = flags.table.times(flags.at, model.columns());
  if (flags.n * times.size() * model.dim() > 200000000) throw InputError("--n asks for over 200 million values");
  CsvWriter table(model.columns().time, model.columns().values);
  for (Index k = 0; k < times.size(); ++k) {
    Rng rng(flags.seed, "sample", k);
    const Matrix draws = model.at(times[k])->sample(flags.n, rng);
    const std::string time = model.columns().format_time(times[k]);
    for (Index i = 0; i < draws.rows(); ++i) table.row(time, Vector(draws.row(i)));
  }
  print_table(table.text());
}

void quantile() {
  const Model model = load();
  const Vector p = parse_numbers("--p", flags.p);
  CsvWriter table(model.columns().time, "p", "quantile");
  for (const double t : flags.table.times(flags.at, model.columns())) {
    const Vector values = model.at(t)->quantile(p);
    for (Index i = 0; i < p.size(); ++i) table.row(model.columns().format_time(t), p[i], values[i]);
  }
  print_table(table.text());
}

void weights() {
  const Model model = load();
  CsvWriter table(model.columns().time, numbered("w", model.weights(model.scaling().start).size()));
  for (const double t : flags.table.times(flags.at, model.columns()))
    table.row(model.columns().format_time(t), model.weights(t));
  print_table(table.text());
}

void components() {
  const Model model = load();
  CsvWriter table(model.columns().time, "component", "weight", "value", "mean", numbered("cov", model.dim()));
  for (const double t : flags.table.times(flags.at, model.columns())) {
    const std::vector<GaussianGroup> groups = model.components(t);
    for (Index s = 0; s < count(groups); ++s) {
      for (Index j = 0; j < model.dim(); ++j) {
        table.row(model.columns().format_time(t), s + 1, groups[s].weights[0], model.columns().values[j],
                  groups[s].means(0, j), Vector(groups[s].covariance.col(j)));
      }
    }
  }
  print_table(table.text());
}

void plot() {
  refuse_overwriting(flags.out, {flags.model, flags.table.path});
  const Model model = load();
  Narrator narrator;
  std::optional<NamedSeries> data;
  if (!flags.table.path.empty())
    data = read_points(flags.table.table(narrator.notes), model.columns(), flags.table.choice, narrator.notes);
  const TemporaryFolder tables;
  write_figure_tables(model, data ? &data->series : nullptr, tables.path());
  draw({"model", tables.path(), flags.out});
}

}  // namespace

void add_query_commands(Command& root) {
  Command eval =
      query(root, "eval", "Evaluate a model at the rows of a table", "eval model.json points.csv --what logpdf");
  eval.option("POINTS", flags.table.path, "A table with the model's columns; - reads standard input")
      .required()
      .choice("--what", flags.what, "What to add as the last column", {"density", "logpdf", "cdf"});
  flags.table.add_to(eval);
  eval.run(evaluate);

  timed_query(root, "sample", "Draw rows from a model", "sample model.json --at 0.2,0.8 --n 100")
      .option("--n", flags.n, "Rows per time", 1, 200000000)
      .option("--seed", flags.seed, "The same seed gives the same rows")
      .run(sample);
  timed_query(root, "quantile", "Quantiles of a model of one value", "quantile model.json --at 5,10 --p 0.03,0.5,0.97")
      .option("--p", flags.p, "Probabilities, strictly between 0 and 1")
      .required()
      .run(quantile);
  timed_query(root, "weights", "A mixture's weights, one column per component",
              "weights model.json --at 2025-03-01,2025-06-01")
      .run(weights);
  timed_query(root, "components", "A mixture's means and covariances", "components model.json --at 0.5")
      .run(components);

  Command figure = query(root, "plot", "Draw a model's centile curves over the data, and its weights",
                         "plot model.json growth.csv --out centiles.pdf");
  figure.option("DATA", flags.table.path, "Rows to draw under the curves")
      .option("--out", flags.out, "A .png, .pdf or .svg file")
      .required();
  flags.table.add_to(figure);
  figure.run(plot);
}

}  // namespace driftmix::cli
