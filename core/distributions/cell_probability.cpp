#include "core/distributions/cell_probability.hpp"

#include "core/data/censoring.hpp"
#include "core/data/splitter.hpp"
#include "core/distributions/marginal.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

Vector logs_of_whole_rows(const Distribution& distribution, const Series& rows) {
  Vector logs(rows.size());
  const Indices exact = indices_where(rows.size(), [&](Index row) { return rows.is_exact(row); });
  if (!exact.empty()) logs(exact) = distribution.logpdf(Matrix(rows.x(exact, Eigen::indexing::all)));
  for (const Index i : other_rows(exact, rows.size())) logs[i] = log_probability(distribution, box_of(rows, i));
  return logs;
}

/// The CDF's steps at these ends are outside and inside the cell.
Interval ends_of(double x, CellKind cell) {
  const double just_below = std::nextafter(x, -HUGE_VAL);
  if (cell == CellKind::exact) return {just_below, x};
  return range_of(cell == CellKind::below || cell == CellKind::at_least ? just_below : x, cell);
}

}  // namespace

// Importance sampling from a Cauchy distribution in each range, at the points of a Kronecker sequence.
double Distribution::log_mass(const Support& box) const {
  constexpr Index pilot_draws = 64;
  const Indices open = indices_where(count(box), [&](Index j) { return box[j].low < box[j].high; });
  if (open.empty())
    return logpdf(Matrix::NullaryExpr(1, count(box), [&](Index /*i*/, Index j) { return box[j].low; }))[0];
  const auto is_closed = [&](Index j) { return std::isfinite(box[j].high - box[j].low); };
  const Index points = (std::ranges::all_of(open, is_closed) ? 32 : 256) * std::min<Index>(count(open), 4);
  Rng rng(0, "integral over a box");
  const Matrix pilot = sample(pilot_draws, rng);
  Matrix x = Matrix::NullaryExpr(points, count(box), [&](Index /*i*/, Index j) { return box[j].low; });
  Vector log_weights = Vector::Constant(points, -std::log(static_cast<double>(points)));
  for (Index k = 0; k < count(open); ++k) {
    const Index j = open[k];
    const double centre = sample_quantile(pilot.col(j), 0.5);
    const double width = (sample_quantile(pilot.col(j), 0.9) - sample_quantile(pilot.col(j), 0.1)) / 2 + 1e-100;
    const double first = std::atan((box[j].low - centre) / width);
    const double angle = std::atan((box[j].high - centre) / width) - first;
    const double stride = k == 0 ? 1 / static_cast<double>(points) : std::pow(5, 1 / static_cast<double>(k + 1)) / 2;
    for (Index i = 0; i < points; ++i) {
      const double tangent = std::tan(first + angle * std::fmod((static_cast<double>(i) + 0.5) * stride, 1));
      x(i, j) = centre + width * tangent;
      log_weights[i] += std::log(angle * width * (1 + tangent * tangent));
    }
  }
  return log_sum(logpdf(x) + log_weights);
}

double level_at(const Distribution& distribution, double x) {
  if (std::isinf(x)) return x > 0 ? 1 : 0;
  return distribution.cdf(Matrix::Constant(1, 1, x))[0];
}

double log_probability(const Distribution& distribution, const Support& box) {
  constexpr double lost_in_rounding = 1e-9;
  if (count(box) == 1) {
    const double mass = level_at(distribution, box[0].high) - level_at(distribution, box[0].low);
    if (mass > lost_in_rounding) return std::log(mass);
  }
  return distribution.log_mass(box);
}

Support box_of(const Series& rows, Index row) {
  Support box;
  for (Index j = 0; j < rows.dim(); ++j) {
    const CellKind cell = rows.cell(row, j);
    box.push_back(cell == CellKind::exact ? range_of(rows.x(row, j), cell) : ends_of(rows.x(row, j), cell));
  }
  return box;
}

Vector of_own_values(const Distribution& distribution, const Series& rows,
                     const std::function<Vector(const Distribution&, const Series&, const Indices&)>& answer) {
  Vector answers(rows.size());
  for (const auto& [kept, own] : rows_by_values(rows))
    answers(own) = answer(*marginal(distribution, kept), rows.select(own).with_values(kept), kept);
  return answers;
}

Vector log_likelihoods(const Distribution& distribution, const Series& rows) {
  return of_own_values(distribution, rows, [](const Distribution& own, const Series& whole, const Indices& /*kept*/) {
    return logs_of_whole_rows(own, whole);
  });
}

Matrix levels_around(const Distribution& distribution, const Series& rows) {
  Matrix ends(rows.size(), 2);
  for (Index i = 0; i < rows.size(); ++i) {
    const Interval own = ends_of(rows.x(i, 0), rows.cell(i, 0));
    ends.row(i) << own.low, own.high;
  }
  const Vector all = ends.reshaped();
  const Vector levels = distribution.cdf(Vector(all.array().isInf().select(0, all)));
  return Vector(all.array().isInf().select((all.array() > 0).cast<double>(), levels)).reshaped(rows.size(), 2);
}

}  // namespace driftmix
