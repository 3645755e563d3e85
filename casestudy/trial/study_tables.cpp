#include "casestudy/trial/study_tables.hpp"

#include "casestudy/trial/arm_tables.hpp"
#include "casestudy/trial/components_file.hpp"
#include "casestudy/trial/consensus_tables.hpp"
#include "core/base/dates.hpp"
#include "core/base/parallel.hpp"
#include "core/io/csv_writer.hpp"

namespace driftmix::cgm {
namespace {

/// Builds the tables, one analysis at a time.
class Tables {
 public:
  Tables(const FittedStudy& study, Index most_components)
      : study_(study),
        subjects_(study.trial.subjects),
        width_(most_components),
        weights_("analysis", "id", "arm", "window", numbered("w", width_)),
        curves_("analysis", "id", "arm", "day", numbered("w", width_)) {}

  TrialTables build() {
    accounting_.row("reading", "rows in the files", study_.trial.rows);
    for (const auto& [reason, rows] : study_.trial.dropped) accounting_.row("reading", "dropped: " + reason, rows);
    for (const Analysis& analysis : study_.analyses) {
      Index used = study_.trial.rows;
      for (const Ledger* ledger : {&study_.trial.dropped, &analysis.dropped}) {
        for (const auto& entry : *ledger) used -= entry.second;
      }
      for (const auto& [reason, rows] : analysis.dropped) accounting_.row(analysis.name, "dropped: " + reason, rows);
      accounting_.row(analysis.name, "used", used);
      const Matrix metrics = add_windows(analysis);
      add_curves(analysis);
      arms_.add(analysis, metrics);
      for (const Index subject : study_.shown) add_densities(analysis, subject);
    }
    Frame traces("id", "day", "gl");
    for (const Index s : study_.shown) {
      for (const Reading& reading : subjects_[s].readings) {
        const double day = static_cast<double>(reading.time - start_of(subjects_[s])) / seconds_per_day;
        if (day < study_.analyses[0].schedule.end_day)
          traces.row(subjects_[s].id, std::round(day * 1e4) / 1e4, reading.glucose);
      }
    }
    Frame metrics("id", "arm", metric_names);
    for (const Subject& subject : subjects_) {
      const std::int64_t end = start_of(subject) + std::llround(study_.analyses[0].schedule.end_day * seconds_per_day);
      const Readings followed = readings_before(subject.readings, end);
      if (!followed.empty()) metrics.row(subject.id, subject.arm, standard_metrics(followed, {}, limits_for(subject)));
    }
    return {.components = component_frame(study_.analyses),
            .weights = std::move(weights_),
            .window_metrics = std::move(windows_),
            .metrics = std::move(metrics),
            .curves = std::move(curves_),
            .fit_quality = std::move(quality_),
            .arm_curves = std::move(arms_.arm_curves),
            .effects = std::move(arms_.effects),
            .densities = std::move(densities_),
            .surfaces = std::move(surfaces_),
            .traces = std::move(traces),
            .accounting = std::move(accounting_),
            .curve_test = std::move(arms_.curve_test)};
  }

 private:
  [[nodiscard]] Vector padded(const Vector& weights) const {
    Vector result = Vector::Constant(width_, NAN);
    result.head(weights.size()) = weights;
    return result;
  }

  Matrix add_windows(const Analysis& analysis) {
    const Schedule& schedule = analysis.schedule;
    Matrix metrics(count(metric_names), count(analysis.windows));
    parallel_for(metrics.cols(), [&](Index i) {
      const Window& window = analysis.windows[i];
      const double days = std::min(schedule.window_days,
                                   schedule.end_day - static_cast<double>(window.number - 1) * schedule.window_days);
      const auto period = window.number > 0 ? std::optional(days * seconds_per_day) : std::nullopt;
      metrics.col(i) = standard_metrics(window.readings, period, limits_for(subjects_[window.subject]));
    });
    for (Index i = 0; i < metrics.cols(); ++i) {
      const Window& window = analysis.windows[i];
      const Subject& subject = subjects_[window.subject];
      const Vector weights = padded(analysis.model.weights().col(i));
      weights_.row(analysis.name, subject.id, subject.arm, window.number, weights);
      windows_.row(analysis.name, subject.id, subject.arm, window.number, schedule.day(window.number), weights,
                   Vector(metrics.col(i)));
    }
    return metrics;
  }

  void add_curves(const Analysis& analysis) {
    const Schedule& schedule = analysis.schedule;
    for (Index first = 0, end = 0; first < count(analysis.windows); first = end) {
      const Index s = analysis.windows[first].subject;
      double squares = 0;
      for (; end < count(analysis.windows) && analysis.windows[end].subject == s; ++end) {
        squares += (*analysis.model.curve(s, schedule.day(analysis.windows[end].number) / schedule.end_day) -
                    analysis.model.weights().col(end))
                       .cwiseAbs2()
                       .mean();
      }
      const auto own = analysis.quality.middleCols(first, end - first);
      quality_.row(analysis.name, subjects_[s].id, subjects_[s].arm, end - first, own.row(0).mean(), own.row(1).mean(),
                   own.row(1).maxCoeff(), std::sqrt(squares / static_cast<double>(end - first)));
      for (Index half = 2 * analysis.windows[first].number; half <= 2 * analysis.windows[end - 1].number; ++half) {
        const double day = (schedule.day(half / 2) + schedule.day((half + 1) / 2)) / 2;
        curves_.row(analysis.name, subjects_[s].id, subjects_[s].arm, day,
                    padded(*analysis.model.curve(s, day / schedule.end_day)));
      }
    }
  }

  void add_densities(const Analysis& analysis, Index subject) {
    const std::span own(std::ranges::lower_bound(analysis.windows, subject, {}, &Window::subject),
                        std::ranges::upper_bound(analysis.windows, subject, {}, &Window::subject));
    if (own.empty()) return;
    const Vector grid = Vector::LinSpaced(111, 10, 450);
    const Matrix basis = analysis.glucose_densities(grid);
    const Index first = own.data() - analysis.windows.data();
    const Index last = first + count(own) - 1;
    for (const Index i : first == last ? Indices{first} : Indices{first, last}) {
      const Vector weights = analysis.model.weights().col(i);
      const auto [replicates, days] = analysis.resample_days(i, study_.arm_options.seed);
      const Vector density = basis * weights;
      const Matrix limits = student_limits(density, basis * replicates, days, 0.95);
      const Index number = analysis.windows[i].number;
      for (Index g = 0; g < grid.size(); ++g) {
        densities_.row(analysis.name, subjects_[subject].id, number, grid[g], density[g], std::max(limits(g, 0), 0.0),
                       limits(g, 1));
      }
      if (analysis.dim == 1) continue;
      const GaussianMixture mixture(analysis.model.components().weighted(weights));
      const double reach = 3 * std::sqrt(analysis.model.components().covariances.back()(1, 1));
      for (const double rate : Vector(Vector::LinSpaced(31, -reach, reach))) {
        Matrix points(56, 2);
        points << Vector::LinSpaced(56, 10, 450), Vector::Constant(56, rate);
        const Vector heights = mixture.pdf(points);
        for (Index g = 0; g < points.rows(); ++g)
          surfaces_.row(subjects_[subject].id, number, points(g, 0), rate, heights[g]);
      }
    }
  }

  const FittedStudy& study_;
  const std::vector<Subject>& subjects_;
  Index width_;
  Frame weights_;
  Frame curves_;
  Frame windows_{"analysis", "id", "arm", "window", "day", numbered("w", width_), metric_names};
  Frame quality_{"analysis", "id", "arm", "windows", "log_density", "cdf_gap", "worst_cdf_gap", "curve_rmse"};
  ArmTables arms_{study_};
  Frame densities_{"analysis", "id", "window", "gl", "density", "lower", "upper"};
  Frame surfaces_{"id", "window", "gl", "rate", "density"};
  Frame accounting_{"stage", "what", "rows"};
};

}  // namespace

Frames TrialTables::by_name() const {
  return {{"components", components},
          {"weights", weights},
          {"window_metrics", window_metrics},
          {"metrics", metrics},
          {"curves", curves},
          {"fit_quality", fit_quality},
          {"arm_curves", arm_curves},
          {"effects", effects},
          {"densities", densities},
          {"surfaces", surfaces},
          {"traces", traces},
          {"accounting", accounting},
          {"curve_test", curve_test},
          {"distribution_test", distribution_test},
          {"endpoints", endpoints},
          {"adjusted", adjusted},
          {"sensitivity", sensitivity},
          {"agp", agp},
          {"visits", visits},
          {"periods", periods},
          {"flow", flow},
          {"baseline", baseline}};
}

TrialTables trial_tables(const FittedStudy& study) {
  Index most = 0;
  for (const Analysis& analysis : study.analyses) most = std::max(most, analysis.model.components().size());
  TrialTables tables = Tables(study, most).build();
  add_consensus_tables(study, tables);
  return tables;
}

}  // namespace driftmix::cgm
