// eval, sample, quantile, weights, components and plot: questions to a saved model.
#include "analysis/diagnosis.hpp"
#include "analysis/groups/grouped_queries.hpp"
#include "analysis/queries.hpp"
#include "cli/inputs.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::cli {
namespace {

/// Only one command runs, so they share their flags.
struct {
  std::string model;
  bool extrapolate = false;
  std::string group;
  std::vector<std::string> subjects;
  bool all_subjects = false;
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
      .option("--group", querying.group, "One of the model's groups (default: each row's own, or all of them)")
      .threads();
}

Command timed_query(Command& root, const char* name, const char* summary, const char* example) {
  return query(root, name, summary, example)
      .option("--at", querying.at, "Times: numbers or dates, as in the fit")
      .required()
      .choice("--date-order", querying.table.date_order, "Whether the day or the month comes first", {"dmy", "mdy"});
}

/// The model file as the flags narrow it down.
struct QueriedModel {
  GroupedModel model = GroupedModel::load(querying.model);
  std::string group_column = model.column;

  QueriedModel() {
    if (!querying.group.empty()) model = model.only(querying.group);
    if (querying.extrapolate) model = model.extrapolating();
  }
  [[nodiscard]] Vector times() const { return querying.table.times(querying.at, model.columns()); }
  [[nodiscard]] NamedSeries data(Notes& notes) const {
    return read_points_of_group(querying.table.table(notes), model, group_column, querying.table.choice, notes);
  }
};

void run_eval() {
  const GroupedModel model = QueriedModel().model;
  Narrator narrator;
  const Table table = querying.table.table(narrator.notes);
  print_table(evaluation_table(model, table, querying.table.choice, querying.what, narrator.notes));
}

void run_sample() {
  const QueriedModel asked;
  print_table(sample_table(asked.model, asked.times(), querying.n, querying.seed));
}

void run_quantile() {
  const QueriedModel asked;
  const Vector times = asked.times();
  const Vector p = parse_numbers("--p", querying.p);
  print_table(by_group(asked.model, [&](const Model& model) { return quantile_table(model, times, p); }));
}

void run_weights() {
  const QueriedModel asked;
  const Vector times = asked.times();
  print_table(querying.all_subjects || !querying.subjects.empty()
                  ? subject_weight_table(asked.model, times, querying.subjects)
                  : by_group(asked.model, [&](const Model& model) { return weight_table(model, times); }));
}

void run_components() {
  const QueriedModel asked;
  const Vector times = asked.times();
  print_table(by_group(asked.model, [&](const Model& model) { return component_table(model, times); }));
}

void run_plot() {
  refuse_overwriting(querying.out, {querying.model, querying.table.path});
  const QueriedModel asked;
  Narrator narrator;
  std::optional<NamedSeries> data;
  if (!querying.table.path.empty()) data = asked.data(narrator.notes);
  const TemporaryFolder tables;
  figure_tables(asked.model, data ? &*data : nullptr).save(tables.path());
  draw({"model", tables.path(), querying.out});
}

void run_diagnose() {
  const QueriedModel asked;
  const Model& model = asked.model.single();
  Narrator narrator;
  const ResultFolder diagnosis = diagnose(model, asked.data(narrator.notes).series, 1, narrator.notes);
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
      .option("--subject", querying.subjects, "These subjects' own weights, from a fit with --subject")
      .flag("--all-subjects", querying.all_subjects, "The same for every subject")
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
