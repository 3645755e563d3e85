// eval, sample, quantile, weights, components and plot: questions to a saved model.
#include "analysis/diagnosis.hpp"
#include "analysis/model_figure.hpp"
#include "analysis/queries.hpp"
#include "cli/inputs.hpp"
#include "core/model/model_file.hpp"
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
} querying;

Command query(Command& root, const char* name, const char* summary, const char* example) {
  return root.subcommand(name, summary, example)
      .option("MODEL", querying.model, "A file written by `driftmix fit`")
      .required()
      .flag("--extrapolate", querying.extrapolate, "Outside the fitted times, use the distribution at the nearer end")
      .threads();
}

Command timed_query(Command& root, const char* name, const char* summary, const char* example) {
  return query(root, name, summary, example)
      .option("--at", querying.at, "Times: numbers or dates, as in the fit")
      .required()
      .choice("--date-order", querying.table.date_order, "Whether the day or the month comes first", {"dmy", "mdy"});
}

Model queried_model() {
  const Model model = load_model(querying.model);
  return querying.extrapolate ? model.extrapolating() : model;
}

Vector asked_times(const Model& model) { return querying.table.times(querying.at, model.columns()); }

void run_eval() {
  const Model model = queried_model();
  Narrator narrator;
  const Table table = querying.table.table(narrator.notes);
  const NamedSeries points = read_points(table, model.columns(), querying.table.choice, narrator.notes);
  print_table(evaluation_table(model, table, points, querying.what));
}

void run_sample() {
  const Model model = queried_model();
  print_table(sample_table(model, asked_times(model), querying.n, querying.seed));
}

void run_quantile() {
  const Model model = queried_model();
  print_table(quantile_table(model, asked_times(model), parse_numbers("--p", querying.p)));
}

void run_weights() {
  const Model model = queried_model();
  print_table(weight_table(model, asked_times(model)));
}

void run_components() {
  const Model model = queried_model();
  print_table(component_table(model, asked_times(model)));
}

void run_plot() {
  refuse_overwriting(querying.out, {querying.model, querying.table.path});
  const Model model = queried_model();
  Narrator narrator;
  std::optional<NamedSeries> data;
  if (!querying.table.path.empty())
    data = read_points(querying.table.table(narrator.notes), model.columns(), querying.table.choice, narrator.notes);
  const TemporaryFolder tables;
  figure_tables(model, data ? &data->series : nullptr).save(tables.path());
  draw({"model", tables.path(), querying.out});
}

void run_diagnose() {
  const Model model = queried_model();
  Narrator narrator;
  const NamedSeries data =
      read_points(querying.table.table(narrator.notes), model.columns(), querying.table.choice, narrator.notes);
  const ResultFolder diagnosis = diagnose(model, data.series, 1, narrator.notes);
  diagnosis.save(querying.out);
  print_table(diagnosis.tables.at("moments"));
  draw({"report", querying.out, querying.out});
}

}  // namespace

void add_query_commands(Command& root) {
  Command eval =
      query(root, "eval", "Evaluate a model at the rows of a table", "eval model.json points.csv --what logpdf");
  eval.option("POINTS", querying.table.path, "A table with the model's columns; - reads standard input")
      .required()
      .choice("--what", querying.what, "What to add as the last column; z is the normal score",
              {"density", "logpdf", "cdf", "z"});
  querying.table.add_to(eval);
  eval.run(run_eval);

  Command diagnosis = query(root, "diagnose", "Check a model against rows: calibration by time, and worm plots",
                            "diagnose model.json growth.csv --out checks");
  diagnosis.option("DATA", querying.table.path, "A table with the model's columns, best of rows that it has not seen")
      .required()
      .option("--out", querying.out, "A folder for the tables, the figures and the report")
      .required()
      .option("--subject", querying.table.choice.subject, "A column whose equal values mark dependent rows")
      .option("--row-weights", querying.table.choice.weight, "A column of counts or relative weights");
  querying.table.add_to(diagnosis);
  diagnosis.run(run_diagnose);

  timed_query(root, "sample", "Draw rows from a model", "sample model.json --at 0.2,0.8 --n 100")
      .option("--n", querying.n, "Rows per time", 1, 200000000)
      .option("--seed", querying.seed, "The same seed gives the same rows")
      .run(run_sample);
  timed_query(root, "quantile", "Quantiles of a model of one value", "quantile model.json --at 5,10 --p 0.03,0.5,0.97")
      .option("--p", querying.p, "Probabilities, strictly between 0 and 1")
      .required()
      .run(run_quantile);
  timed_query(root, "weights", "A mixture's weights, one column per component",
              "weights model.json --at 2025-03-01,2025-06-01")
      .run(run_weights);
  timed_query(root, "components", "A mixture's means and covariances", "components model.json --at 0.5")
      .run(run_components);

  Command figure = query(root, "plot", "Draw a model's centile curves over the data, and its weights",
                         "plot model.json growth.csv --out centiles.pdf");
  figure.option("DATA", querying.table.path, "Rows to draw under the curves")
      .option("--out", querying.out, "A .png, .pdf or .svg file")
      .required();
  querying.table.add_to(figure);
  figure.run(run_plot);
}

}  // namespace driftmix::cli
