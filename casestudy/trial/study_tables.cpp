#include "casestudy/trial/study_tables.hpp"

#include "casestudy/trial/arm_tables.hpp"
#include "casestudy/trial/components_file.hpp"
#include "casestudy/trial/consensus_tables.hpp"
#include "casestudy/trial/day_curves.hpp"
#include "casestudy/trial/shown_subjects.hpp"
#include "casestudy/trial/variability.hpp"

namespace driftmix::cgm {
namespace {

Frame accounting_table(const FittedStudy& study) {
  Frame table("stage", "what", "rows");
  Index kept = study.trial.rows;
  table.row("reading", "rows in the files", kept);
  for (const auto& [reason, rows] : study.trial.dropped) {
    table.row("reading", "dropped: " + reason, rows);
    kept -= rows;
  }
  for (const Analysis& analysis : study.analyses) {
    Index used = kept;
    for (const auto& [reason, rows] : analysis.dropped()) {
      table.row(analysis.name(), "dropped: " + reason, rows);
      used -= rows;
    }
    table.row(analysis.name(), "used", used);
  }
  return table;
}

/// Each component of the daily analysis as a curve.
Frame kind_table(const Analysis& analysis) {
  Frame table("component", "hour", "mean");
  const Components& components = analysis.model.components();
  for (Index k = 0; k < components.size() && analysis.view == daily; ++k) {
    const Vector curve = day_basis() * components.means.col(k);
    for (Index row = 0; row < curve.size(); ++row) table.row(k + 1, hour_of_basis(row), curve[row]);
  }
  return table;
}

/// Adds one subject's rows of one analysis to the tables.
struct SubjectRows {
  const Analysis& analysis;
  Index s;
  const Subject& subject;
  Index width;  ///< The most components of any analysis.
  const Analysis::Course& course = analysis.courses[s];

  [[nodiscard]] Vector padded(const Vector& weights) const {
    Vector result = Vector::Constant(width, NAN);
    result.head(weights.size()) = weights;
    return result;
  }

  template <class... Cells>
  void add(Frame& table, const Cells&... cells) const {
    table.row(analysis.name(), subject.id, subject.arm, cells...);
  }

  void add_windows(TrialTables& tables) const {
    const Matrix metrics = analysis.summaries.metrics(s, analysis.view);
    for (Index i = 0; i < count(course.numbers); ++i) {
      const Index number = course.numbers[i];
      add(tables.weights, number, padded(course.weights.col(i)));
      add(tables.window_metrics, number, analysis.schedule.day(number), padded(course.weights.col(i)),
          Vector(metrics.col(i)));
    }
    add(tables.fit_quality, course.numbers.size(), course.quality.row(0).mean(), course.quality.row(1).mean(),
        course.quality.row(1).maxCoeff(), std::sqrt((course.curve_at_windows() - course.weights).cwiseAbs2().mean()));
  }

  /// The band is the noise of the windows that the curve goes through, so it has none where those are missing.
  void add_curve(Frame& table) const {
    Matrix margins = Matrix::Constant(course.weights.rows(), analysis.schedule.windows(), NAN);
    for (Index j = 0; j < margins.rows(); ++j) margins(j, course.numbers) = course.noise[j].margins();
    for (Index h = 0; h < course.curve.cols(); ++h) {
      const Index half = 2 * course.numbers[0] + h;
      const Vector margin = (margins.col(half / 2) + margins.col((half + 1) / 2)) / 2;
      const auto limit = [&](double side) {
        return padded((course.curve.col(h) + side * margin).unaryExpr([](double weight) {
          return std::clamp(weight, 0.0, 1.0);
        }));
      };
      add(table, analysis.schedule.half_way(half), padded(course.curve.col(h)), limit(-1), limit(1));
    }
  }

  void add_changes(Frame& table) const {
    const Matrix values = analysis.measured(s);
    const std::vector<std::string> measures = analysis.measures();
    for (Index j = 0; j < values.rows(); ++j)
      add(table, measures[j], course.noise[j].change(values.row(j)).with_limits());
  }
};

void add_subject_tables(const FittedStudy& study, TrialTables& tables) {
  constexpr Index most_rows = 2000;
  Index width = 0;
  for (const Analysis& analysis : study.analyses) width = std::max(width, analysis.model.components().size());
  const std::vector<std::string> whose{"analysis", "id", "arm"};
  tables.weights = Frame(whose, "window", numbered("w", width));
  tables.window_metrics = Frame(whose, "window", "day", numbered("w", width), metric_names);
  tables.curves = Frame(whose, "day", numbered("w", width), numbered("lower", width), numbered("upper", width));
  tables.fit_quality = Frame(whose, "windows", "log_density", "cdf_gap", "worst_cdf_gap", "curve_rmse");
  tables.responders = Frame(whose, "measure", "change", "lower", "upper");
  for (const Analysis& analysis : study.analyses) {
    const Index origin = analysis.origin();
    for (Index s = 0; s < study.stored.size(); ++s) {
      const SubjectRows rows{analysis, s, study.trial.subjects[s], width};
      if (rows.course.numbers.empty()) continue;
      rows.add_windows(tables);
      rows.add_curve(tables.curves);
      if (rows.course.numbers.size() > 1 && rows.course.numbers[0] == origin) rows.add_changes(tables.responders);
      if (study.spilled == nullptr || tables.curves.rows() < most_rows) continue;
      study.spilled->take("weights", tables.weights);
      study.spilled->take("window_metrics", tables.window_metrics);
      study.spilled->take("curves", tables.curves);
    }
  }
  tables.metrics = Frame("id", "arm", metric_names, variability_names);
  for (Index s = 0; s < study.stored.size(); ++s) {
    const Vector& metrics = study.analyses[0].summaries.subjects[s].metrics;
    if (metrics.size() > 0) tables.metrics.row(study.trial.subjects[s].id, study.trial.subjects[s].arm, metrics);
  }
}

}  // namespace

Frames TrialTables::by_name() const& { return TrialTables(*this).by_name(); }

Frames TrialTables::by_name() && {
  Frames frames;
  for (const auto& [name, table] : std::map<std::string, Frame*>{{"components", &components},
                                                                 {"weights", &weights},
                                                                 {"window_metrics", &window_metrics},
                                                                 {"metrics", &metrics},
                                                                 {"curves", &curves},
                                                                 {"fit_quality", &fit_quality},
                                                                 {"arm_curves", &arm_curves},
                                                                 {"effects", &effects},
                                                                 {"densities", &densities},
                                                                 {"surfaces", &surfaces},
                                                                 {"traces", &traces},
                                                                 {"accounting", &accounting},
                                                                 {"curve_test", &curve_test},
                                                                 {"distribution_test", &distribution_test},
                                                                 {"endpoints", &endpoints},
                                                                 {"adjusted", &adjusted},
                                                                 {"sensitivity", &sensitivity},
                                                                 {"agp", &agp},
                                                                 {"visits", &visits},
                                                                 {"periods", &periods},
                                                                 {"flow", &flow},
                                                                 {"baseline", &baseline},
                                                                 {"responders", &responders},
                                                                 {"kinds_of_day", &kinds_of_day},
                                                                 {"day_curves", &day_curves},
                                                                 {"outcomes", &outcomes}})
    frames[name] = std::move(*table);
  return frames;
}

TrialTables trial_tables(const FittedStudy& study) {
  TrialTables tables{.components = component_frame(study.analyses),
                     .accounting = accounting_table(study),
                     .kinds_of_day = kind_table(study.analyses.back())};
  add_consensus_tables(study, tables);
  ArmTables arms(study);
  for (const Analysis& analysis : study.analyses) arms.add(analysis);
  tables.arm_curves = std::move(arms.arm_curves);
  tables.effects = std::move(arms.effects);
  tables.curve_test = std::move(arms.curve_test);
  add_shown_subjects(study, tables);
  add_subject_tables(study, tables);
  return tables;
}

}  // namespace driftmix::cgm
