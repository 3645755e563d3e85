#include "analysis/queries/motion.hpp"

#include "core/base/parallel.hpp"
#include "core/data/series.hpp"
#include "core/math/ode.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The motion of many points as one system, within `times`. A forecast may change its pace at the last fitted time, so
/// each side of that needs its own.
class Flock final : public VectorField {
 public:
  Flock(const Model& model, Context context, Interval times, Index points)
      : model_(model), context_(context), times_(times), points_(points) {}

  [[nodiscard]] Index size() const override { return points_ * model_.dim(); }
  void evaluate(double t, const double* y, double* slope, double* /*memo*/) const override {
    Eigen::Map<Matrix>(slope, points_, model_.dim()) = model_.velocity(
        context_.at(std::clamp(t, times_.low, times_.high)), Eigen::Map<const Matrix>(y, points_, model_.dim()));
  }
  void pull_back(double* /*memo*/, const double* /*cotangent*/, double* /*by_state*/,
                 double* /*by_parameters*/) const override {
    throw std::logic_error("paths have no gradient");
  }

 private:
  const Model& model_;
  Context context_;
  Interval times_;
  Index points_;
};

/// Through the part of the way that lies within `times`.
Matrix carry_within(const Model& model, const Context& from, const Matrix& x, double to, const Interval& times) {
  constexpr double steps_in_range = 256;
  const double first = std::clamp(from.t, times.low, times.high);
  const double last = std::clamp(to, times.low, times.high);
  const Scaling& range = model.scaling(from.group);
  if (first == last || range.end == range.start) return x;
  const double steps = std::ceil(steps_in_range * std::abs(last - first) / (range.end - range.start));
  const Flock flock(model, from, times, x.rows());
  OdeSolver solver(flock, {});
  const Matrix& states = solver.solve(x.reshaped(), Vector::LinSpaced(static_cast<Index>(steps) + 1, first, last));
  return states.rightCols(1).reshaped(x.rows(), x.cols());
}

/// Rows that share a context, a few at a time.
std::vector<Indices> batches_of(const Series& points) {
  constexpr Index most_rows = 128;
  std::vector<Indices> batches;
  for (const Indices& rows : rows_by_context(points)) {
    for (Index first = 0; first < count(rows); first += most_rows)
      batches.emplace_back(rows.begin() + first, rows.begin() + std::min(first + most_rows, count(rows)));
  }
  return batches;
}

void expect_velocity(const Model& model, const Context& context) {
  (void)model.velocity(context, Matrix(0, model.dim()));
}

}  // namespace

Matrix velocities(const Model& model, const Series& points) {
  Matrix result(points.size(), points.dim());
  for (const Indices& rows : batches_of(points))
    result(rows, Eigen::indexing::all) = model.velocity(points.context(rows[0]), points.x(rows, Eigen::indexing::all));
  return result;
}

// Where a model only extrapolates, nothing moves.
Matrix carry(const Model& model, const Context& from, const Matrix& x, double to) {
  for (const double t : {from.t, to}) expect_velocity(model, from.at(t));
  const Scaling& range = model.scaling(from.group);
  std::vector<Interval> parts{{range.start, range.end}};
  if (model.is_periodic())
    parts = {Interval()};
  else if (model.is_forecasting())
    parts.push_back({std::nextafter(range.end, HUGE_VAL), HUGE_VAL});
  if (to < from.t) std::ranges::reverse(parts);
  Matrix reached = x;
  for (const Interval& times : parts) reached = carry_within(model, from, reached, to, times);
  return reached;
}

Frame path_table(const Model& model, const Observations& points, const Vector& times) {
  constexpr double most_values = 2e8;
  const Series rows = model.groups().placed(points);
  if (static_cast<double>(rows.x.size()) * static_cast<double>(times.size()) > most_values)
    throw InputError("the paths would hold over 200 million values");
  const std::vector<Indices> batches = batches_of(rows);
  for (const Indices& own : batches) {  // The same refusal at any thread count.
    const Context start = rows.context(own[0]);
    for (const double t : {start.t, times.minCoeff(), times.maxCoeff()}) expect_velocity(model, start.at(t));
  }
  std::vector<Matrix> places(times.size(), rows.x);
  parallel_for(count(batches), [&](Index b) {
    const Context start = rows.context(batches[b][0]);
    Indices order = all_indices(times.size());
    std::ranges::stable_sort(order, {}, [&](Index k) { return std::abs(times[k] - start.t); });
    for (const bool is_earlier : {false, true}) {  // Outwards from the start, each time from the one before.
      Context reached = start;
      Matrix x = rows.x(batches[b], Eigen::indexing::all);
      for (const Index k : order) {
        if ((times[k] < start.t) != is_earlier) continue;
        x = carry(model, reached, x, times[k]);
        reached.t = times[k];
        places[k](batches[b], Eigen::indexing::all) = x;
      }
    }
  });
  const Groups& groups = model.groups();
  Frame table(groups.cell(groups.column), "point", model.columns().time, model.columns().values);
  for (Index i = 0; i < rows.size(); ++i) {
    const auto group = groups.cell(groups.names[rows.context(i).group.value_or(0)]);
    const Index point = (points.unfolded || points.rows.empty() ? i : points.rows[i]) + 1;
    for (Index k = 0; k < times.size(); ++k)
      table.row(group, point, model.columns().time_cell(times[k]), Vector(places[k].row(i)));
  }
  return table;
}

Frame plane_velocities(const Model& model, const Vector& times) {
  constexpr Index draws_each = 50;
  constexpr Index side = 40;
  constexpr double near = 0.1;  // Of the plane's width.
  Series draws;
  Rng rng(0, "plane");
  for (const double t : times)
    draws = joined(draws, {Vector::Constant(draws_each, t), model.at(t)->sample(draws_each, rng)});
  Eigen::Array2d low;
  Eigen::Array2d width;
  for (Index j = 0; j < 2; ++j) {
    low[j] = sample_quantile(draws.x.col(j), 0.002);
    width[j] = std::max(sample_quantile(draws.x.col(j), 0.998) - low[j], 1e-100);
  }
  const Matrix shares = (draws.x.leftCols(2).array().rowwise() - low.transpose()).rowwise() / width.transpose();
  const Vector marks = Vector::LinSpaced(side, -near, 1 + near);
  Frame table("x1", "x2", "v1", "v2");
  for (Index node = 0; node < side * side; ++node) {
    const Eigen::Array2d place(marks[node % side], marks[node / side]);
    Index nearest = 0;
    const double distance = (shares.rowwise() - place.matrix().transpose()).rowwise().norm().minCoeff(&nearest);
    Matrix x = draws.x.row(nearest);
    x.leftCols(2) = (low + width * place).transpose();
    const Vector velocity = distance > near ? Vector::Constant(2, Frame::missing).eval()
                                            : Vector(model.velocity({draws.t[nearest]}, x).row(0).head(2));
    table.row(x(0, 0), x(0, 1), velocity);
  }
  return table;
}

}  // namespace driftmix
