// Questions to a fitted model.
#include "analysis/charts/chart.hpp"
#include "analysis/queries/motion.hpp"
#include "analysis/queries/points.hpp"
#include "analysis/queries/queries.hpp"
#include "cli/commands/query.hpp"
#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "core/model/model_file.hpp"
#include "driftmix/assess.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::commands {
namespace {

struct Evaluate : Query {
  std::string what = "density";
  std::string outside = "stop";
  bool conditional = false;

  void describe(Flags& flags) override {
    data.describe_source(describe_model(flags), "POINTS", "A table with the model's columns; - reads standard input")
        .required()
        .choice("what", what,
                "What to add at the end of each row; z is the z-score, of each value and of the whole row, and "
                "z-extended is linear beyond 3",
                {"density", "logpdf", "cdf", "z", "z-extended", "velocity"})
        .choice("outside", outside, "What a row outside the fitted range does", {"stop", "missing"})
        .toggle("conditional", conditional, "Judge each row given its subject's earlier rows in this table")
        .option("subject", data.columns.subject,
                "For --conditional: the column of subjects (default: that of the fit)");
    data.describe_table(flags);
  }

  void run(Caller& caller) override {
    Model model = chosen_model();
    const Table table = data.table(caller.notes);
    if (what.starts_with('z')) model = of_columns_in(table, model, caller.notes);
    if (conditional) data.columns.subject = subject_column(model, "conditional");
    data.columns.keeps_partial_rows = what != "velocity";
    const Observations points = read_points(table, model, data.columns, caller.notes);
    note_extrapolation(model, points, caller.notes);
    note_new_sites(model, model.groups().placed(points), caller.notes);
    if (!points.unfolded) caller.keep_rows(points.rows);
    const Given known = conditional ? Given::history : Given::context;
    caller.give(outside == "stop" ? evaluation_table(model, table, points, what, known)
                                  : evaluation_table_inside(model, table, points, what, caller.notes, known));
  }
};

struct Paths : Query {
  Times at;

  void describe(Flags& flags) override {
    data.describe_source(describe_model(flags), "POINTS", "Where and when each point starts, in the model's columns")
        .required();
    at.describe(flags, "Times to carry the points to, later or earlier").required();
    data.describe_table(flags);
  }

  void run(Caller& caller) override {
    const Model model = chosen_model();
    const Observations points = read_points(data.table(caller.notes), model, data.columns, caller.notes);
    const Vector times = at.like(model.columns(), data.format);
    note_extrapolation(model, contexts_at(model, times), caller.notes);
    caller.give(path_table(model, points, times));
  }
};

struct Diagnose : Query {
  ReportFolder out{diagnosis_results};

  void describe(Flags& flags) override {
    data.describe_source(describe_model(flags), "DATA",
                         "A table with the model's columns, best of rows that it has not seen")
        .required();
    out.describe(flags).required();
    data.describe_rows(flags);
    data.describe_table(flags);
  }

  void run(Caller& caller) override {
    out.check({path, data.path});
    data.columns.is_sample = data.columns.keeps_partial_rows = true;
    const Model chosen = chosen_model();
    const Table table = data.table(caller.notes);
    const Model model = of_columns_in(table, chosen, caller.notes);
    const Observations rows =
        data.settled(read_own_rows(table, model, data.columns, caller.notes), table, caller.notes);
    note_extrapolation(model, rows, caller.notes);
    note_new_sites(model, model.groups().placed(rows), caller.notes);
    const ResultFolder diagnosis = diagnose(model, model.groups().placed(rows), 1, caller.notes);
    out.save(diagnosis, caller);
    caller.give(diagnosis.tables.at("moments"));
    out.draw_report();
  }
};

struct Adapt : Query {
  std::string out;

  void describe(Flags& flags) override {
    data.describe_source(describe_file(flags), "DATA", "Rows from the new sites, in the model's columns").required();
    flags.option("out", out, "The model file to write")
        .required()
        .toggle("extrapolate", extrapolate, "Take rows outside the fitted range as if at its nearer end");
    data.describe_rows(flags);
    data.describe_table(flags);
  }

  void run(Caller& caller) override {
    refuse_overwriting(out, {path, data.path});
    data.columns.is_sample = data.columns.keeps_partial_rows = true;
    const Model whole = held ? *held : load_model(path);
    const Model model = extrapolate ? whole.extrapolating() : whole;
    const Table table = data.table(caller.notes);
    if (data.columns.subject.empty() && !model.columns().subject.empty() && table.find(model.columns().subject))
      data.columns.subject = model.columns().subject;
    const Observations rows = data.settled(read_points(table, model, data.columns, caller.notes), table, caller.notes);
    const Model adapted = adapt(model, rows, caller.notes);
    caller.keep(adapted);
    if (!out.empty()) save_checked_model(adapted, out);
  }
};

struct Plot : Query {
  std::string out;
  ChartOptions options;
  Times at;

  void describe(Flags& flags) override {
    data.describe_source(describe_model(flags), "DATA", "Rows to draw under the curves")
        .option("out", out, "A .png, .pdf or .svg file")
        .required()
        .choice("what", options.what,
                "The density shows modes, which centiles hide (default: centiles, or the probabilities of a few "
                "discrete values)",
                {"centiles", "density"})
        .option("p", options.p, "The centiles to draw, as probabilities (default: seven, from 0.03 to 0.97)")
        .option("level", options.level,
                "Of the bands, where the model has a covariance, and of prediction intervals; 0 leaves out the bands")
        .toggle("log", options.log_axis, "Draw the values on a log axis")
        .toggle("adjusted", options.adjusts_rows, "Move each row to its own centile at the covariates of the curves");
    describe_history(flags, "Some subjects' visits, to draw as tracks with the prediction interval of the next");
    at.describe(flags, "For --history: the times of further visits (default: all that soon follow the last)");
    data.describe_table(flags);
  }

  void run(Caller& caller) override {
    refuse_overwriting(out, {path, data.path, history.path});
    Model model = chosen_model();
    options.next_visits = at.like(model.columns(), data.format);
    if (options.next_visits.size() > 0 && !history.has_source())
      throw InputError("{} is for the further visits of a {}", option_name("at"), option_name("history"));
    std::optional<Observations> visits;
    if (history.has_source()) {
      const Table table = history_table(caller);
      model = of_columns_in(table, model, caller.notes);
      visits = read_history(table, model, caller.notes);
    }
    std::optional<Observations> rows;
    data.columns.subject.clear();
    data.columns.keeps_partial_rows = true;
    if (data.has_source())
      rows = read_own_rows(data.table(caller.notes), model.unconditioned(), data.columns, caller.notes);
    const ResultFolder chart = chart_tables(model, rows ? &*rows : nullptr, visits ? &*visits : nullptr, options);
    if (out.empty()) return caller.keep(chart);
    const TemporaryFolder tables;
    chart.save(tables.path());
    draw({"model", tables.path(), out});
  }
};

/// A query at some times, whose answer is one table.
struct TimedQuery : Query {
  Times at;

  virtual void describe_own(Flags& /*flags*/) {}
  [[nodiscard]] virtual Frame answer(const Model& model, const Vector& times) const = 0;

  void describe(Flags& flags) override {
    at.describe(describe_model(flags), "Times: numbers or dates, as in the fit")
        .required()
        .choice("date_order", data.format.date_order, "Whether the day or the month comes first", {"dmy", "mdy"});
    describe_own(describe_values(flags));
  }

  void run(Caller& caller) override {
    const Model model = chosen_model();
    const Vector times = at.like(model.columns(), data.format);
    note_extrapolation(model, contexts_at(model, times), caller.notes);
    note_new_sites(model.member(0), {times, Vector::Zero(times.size())}, caller.notes);
    caller.give(answer(model, times));
  }
};

/// The same, or else at the time and the covariates of each row of a table.
struct ContextQuery : TimedQuery {
  [[nodiscard]] virtual Frame answer_rows(const Model& model, const Table& table, const Observations& points) const = 0;

  void describe(Flags& flags) final {
    at.describe(describe_model(flags), "Times: numbers or dates, as in the fit");
    data.describe_source(flags, "POINTS", "In place of --at: a table of times, with any groups and covariates");
    describe_own(flags);
    data.describe_table(flags);
  }

  void run(Caller& caller) override {
    check_place();
    if (!data.has_source()) return TimedQuery::run(caller);
    const Model model = chosen_model();
    const Table table = data.table(caller.notes);
    const Observations points = read_contexts(table, model, caller.notes);
    note_new_sites(model, model.groups().placed(points), caller.notes);
    caller.give(answer_rows(model, table, points));
  }

  void check_place() const {
    if (data.has_source() == (at.frame || !at.words.empty()))
      throw InputError("give either {} or a table of points", option_name("at"));
  }

  [[nodiscard]] Observations read_contexts(const Table& table, const Model& model, Notes& notes) const {
    ColumnChoice choice = data.columns;
    choice.has_values = false;
    choice.values.clear();
    Observations points = read_points(table, model, choice, notes);
    note_extrapolation(model, points, notes);
    return points;
  }
};

struct Sample : ContextQuery {
  Index n = 1000;
  std::uint64_t seed = 1;

  void describe_own(Flags& flags) override { flags.option("n", n, "Rows per time", 1).seed(seed); }
  [[nodiscard]] Frame answer_rows(const Model& model, const Table& table, const Observations& points) const override {
    return sample_table(model, table, points, n, seed);
  }
  [[nodiscard]] Frame answer(const Model& model, const Vector& times) const override {
    return sample_table(model, times, n, seed);
  }
};

struct Quantile : ContextQuery {
  std::vector<double> p;
  std::optional<double> level;

  void describe_own(Flags& flags) override {
    flags.option("p", p, "Probabilities, strictly between 0 and 1")
        .required()
        .option("level", level, "Add confidence limits at this level, from the covariance of the fit");
    describe_history(flags, "Subjects' earlier visits; the centiles are then those of a further visit of each");
  }

  void run(Caller& caller) override {
    if (!history.has_source()) return ContextQuery::run(caller);
    check_place();
    if (level)
      throw InputError(
          "a further visit has no confidence limits; its centiles, as with {}, are its prediction interval",
          option_name("p", "0.05,0.95"));
    const Model model = chosen_model();
    const Table visits = history_table(caller);
    const Model measured = of_columns_in(visits, model, caller.notes);
    const Observations rows = read_history(visits, measured, caller.notes);
    if (!data.has_source()) {
      const Vector times = at.like(model.columns(), data.format);
      note_extrapolation(model, contexts_at(model, times), caller.notes);
      return caller.give(next_visit_table(measured, rows, times, to_vector(p)));
    }
    data.columns.subject = rows.subjects.column;
    const Table table = data.table(caller.notes);
    const Observations points = read_contexts(table, measured, caller.notes);
    caller.give(next_visit_table(measured, rows, table, points, to_vector(p), caller.notes));
  }

  [[nodiscard]] Frame answer(const Model& model, const Vector& times) const override {
    return quantile_table(model, times, to_vector(p), level);
  }
  [[nodiscard]] Frame answer_rows(const Model& model, const Table& table, const Observations& points) const override {
    return quantile_table(model, table, points, to_vector(p), level);
  }
};

struct LmsTable : TimedQuery {
  [[nodiscard]] Frame answer(const Model& model, const Vector& times) const override { return lms_table(model, times); }
};

struct Weights : TimedQuery {
  std::vector<std::string> subjects;
  bool all_subjects = false;

  void describe_own(Flags& flags) override {
    flags.option("subject", subjects, "These subjects' own weights, from a fit with --subject")
        .toggle("all_subjects", all_subjects, "The same for every subject");
  }
  [[nodiscard]] Frame answer(const Model& model, const Vector& times) const override {
    return all_subjects || !subjects.empty() ? subject_weight_table(model, times, subjects)
                                             : weight_table(model, times);
  }
};

struct ListComponents : TimedQuery {
  [[nodiscard]] Frame answer(const Model& model, const Vector& times) const override {
    return component_table(model, times);
  }
};

struct ListEffects : Query {
  double level = 0.95;

  void describe(Flags& flags) override {
    describe_values(describe_file(flags))
        .option("level", level, "Of the confidence intervals")
        .option("group", group, "One of the model's groups (default: all of them)");
  }

  void run(Caller& caller) override {
    const std::vector<std::string> names = std::exchange(data.columns.values, {});
    const Model whole = chosen_model();
    const Model model = names.empty() ? whole : whole.of_values(places_of_values(names, whole.columns()));
    caller.give(effect_table(model, level));
    std::vector<std::string> firsts;
    for (const CovariateColumn& own : model.columns().covariates) {
      if (!own.is_number())
        firsts.push_back(fmt::format("{} against {}", excerpt(own.name),
                                     own.is_site() ? "all sites" : "'" + excerpt(own.levels[0]) + "'"));
    }
    if (!firsts.empty())
      caller.say(NoteKind::remark, fmt::format("compared the levels of {}", fmt::join(firsts, ", and of ")));
  }
};

}  // namespace

std::vector<Command> query_commands() {
  return {
      {"eval", "Evaluate a model at the rows of a table", "eval model.json points.csv --what logpdf", make<Evaluate>},
      {"adapt", "Teach a model new sites, from a few of their rows", "adapt reference.json clinic.csv --out ours.json",
       make<Adapt>},
      {"diagnose", "Check a model against rows: calibration by time, and worm plots",
       "diagnose model.json growth.csv --out checks", make<Diagnose>},
      {"sample", "Draw rows from a model", "sample model.json --at 0.2,0.8 --n 100", make<Sample>},
      {"quantile", "The centiles of each value, or those of a subject's next visit",
       "quantile model.json --at 5,10 --p 0.03,0.5,0.97", make<Quantile>},
      {"effects", "What each covariate does, with confidence intervals", "effects model.json", make<ListEffects>},
      {"lms", "The L, M and S of a model of one positive value, for clinical software", "lms model.json --at 1,2,5",
       make<LmsTable>},
      {"weights", "A mixture's weights, one column per component", "weights model.json --at 2025-03-01,2025-06-01",
       make<Weights>},
      {"components", "A mixture's means and covariances", "components model.json --at 0.5", make<ListComponents>},
      {"paths", "Carry points through time, along the velocity that a model has learnt",
       "paths model.json cells.csv --at 1,2,3", make<Paths>},
      {"plot", "Draw a model's centile curves over the data, and its weights or streamlines",
       "plot model.json growth.csv --out centiles.pdf", make<Plot>}};
}

}  // namespace driftmix::commands
