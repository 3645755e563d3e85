#include "casestudy/trial/shown_subjects.hpp"

#include "casestudy/trial/day_curves.hpp"
#include "core/base/dates.hpp"

namespace driftmix::cgm {
namespace {

/// One window of a subject that is drawn.
struct ShownWindow {
  const Analysis& analysis;
  const std::string& id;
  Index number;
  Vector weights;
  const WindowRows& rows;

  void add_density(Frame& table, Rng rng) const {
    const Vector grid = Vector::LinSpaced(111, 10, 450);
    const Matrix basis = analysis.glucose_densities(grid);
    const Vector density = basis * weights;
    const Matrix limits = student_limits(density, basis * analysis.resample_days(rows, rng), count(rows.days), 0.95);
    for (Index g = 0; g < grid.size(); ++g)
      table.row(analysis.name(), id, number, grid[g], density[g], std::max(limits(g, 0), 0.0), limits(g, 1));
  }

  void add_surface(Frame& table) const {
    const GaussianMixture mixture(analysis.model.components().weighted(weights));
    const double reach = 3 * std::sqrt(analysis.model.components().covariances.back()(1, 1));
    for (const double rate : Vector(Vector::LinSpaced(31, -reach, reach))) {
      Matrix points(56, 2);
      points << Vector::LinSpaced(56, 10, 450), Vector::Constant(56, rate);
      const Vector heights = mixture.pdf(points);
      for (Index g = 0; g < points.rows(); ++g) table.row(id, number, points(g, 0), rate, heights[g]);
    }
  }

  void add_days(Frame& table) const {
    const Matrix curves = day_basis() * rows.whole.x.transpose();
    for (Index i = 0; i < curves.size(); ++i)
      table.row(id, number, i / curves.rows() + 1, hour_of_basis(i % curves.rows()), curves(i));
  }
};

}  // namespace

Indices representative_subjects(const Analysis& analysis) {
  std::size_t most = 0;
  Index seen = 0;
  for (const Analysis::Course& course : analysis.courses) {
    most = std::max(most, course.numbers.size());
    seen += course.numbers.empty() ? 0 : 1;
  }
  std::vector<std::pair<double, Index>> changes;
  for (Index s = 0; s < count(analysis.courses); ++s) {
    const Matrix& weights = analysis.courses[s].weights;
    if (weights.cols() > 0 && (4 * static_cast<std::size_t>(weights.cols()) >= 3 * most || seen <= 3))
      changes.emplace_back(weights(0, 0) - weights(0, weights.cols() - 1), s);
  }
  std::ranges::sort(changes);
  Indices chosen{changes.front().second, changes[changes.size() / 2].second, changes.back().second};
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  return chosen;
}

void add_shown_subjects(const FittedStudy& study, TrialTables& tables) {
  tables.traces = Frame("id", "day", "gl");
  tables.densities = Frame("analysis", "id", "window", "gl", "density", "lower", "upper");
  tables.surfaces = Frame("id", "window", "gl", "rate", "density");
  tables.day_curves = Frame("id", "window", "curve", "hour", "gl");
  for (const Index s : study.shown) {
    const Subject subject = study.stored.subject(s);
    for (const Reading& reading : subject.readings) {
      const double day = static_cast<double>(reading.time - start_of(subject)) / seconds_per_day;
      if (day < study.analyses[0].schedule.end_day)
        tables.traces.row(subject.id, std::round(day * 1e4) / 1e4, reading.glucose);
    }
    for (const Analysis& analysis : study.analyses) {
      const std::vector<WindowRows> rows = analysis.summaries.rows(s, analysis.view);
      const Analysis::Course& course = analysis.courses[s];
      for (Index i = 0; i < count(rows); i += std::max<Index>(count(rows) - 1, 1)) {
        const ShownWindow window{analysis, subject.id, course.numbers[i], course.weights.col(i), rows[i]};
        if (analysis.view == daily) window.add_days(tables.day_curves);
        if (analysis.view != daily) window.add_density(tables.densities, Rng(study.arm_options.seed, "days", i));
        if (analysis.view == bivariate) window.add_surface(tables.surfaces);
      }
    }
  }
}

}  // namespace driftmix::cgm
