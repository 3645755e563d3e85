#include "core/additive/terms/time_bins.hpp"

#include "core/data/series.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

constexpr Index most_bins = 100;  // Three for each of the usual knots.

/// How far each distinct time is along a scale on which knots and bins are even. That scale mostly counts times, so
/// that it is fine where the design is, and partly measures time, so that it spans a gap.
Vector even_places(const Vector& times) {
  const double span = std::max(times[times.size() - 1] - times[0], std::numeric_limits<double>::min());
  return (2 * Vector::LinSpaced(times.size(), 0, 1).array() + (times.array() - times[0]) / span) / 3;
}

Indices bins_of(const Vector& ascending) {
  const Vector places = even_places(distinct_values(ascending));
  const auto cell = [&](Index i) {
    return places.size() <= most_bins ? i : std::min(static_cast<Index>(most_bins * places[i]), most_bins - 1);
  };
  Indices bins(ascending.size());
  for (Index row = 1, time = 0; row < ascending.size(); ++row) {
    const Index before = time;
    time += ascending[row] > ascending[row - 1] ? 1 : 0;
    bins[row] = bins[row - 1] + (cell(time) > cell(before) ? 1 : 0);
  }
  return bins;
}

}  // namespace

Vector distinct_values(Vector ascending) {
  return ascending.head(std::unique(ascending.begin(), ascending.end()) - ascending.begin());
}

SplineBasis basis_for(const Vector& ascending, Index most_knots) {
  constexpr double least_spacing = 1e-7;  // Closer knots would leave a basis function no room.
  const Vector times = distinct_values(ascending);
  if (times.size() == 1) return {};
  const Vector places = even_places(times);
  const Index wanted = std::min(most_knots, 2 * times.size() - 2);
  std::vector<double> knots;
  for (Index i = 1; i <= wanted; ++i) {
    const Bracket at = bracket(places, static_cast<double>(i) / static_cast<double>(wanted + 1));
    const double knot = std::lerp(times[at.left], times[at.right], at.share);
    if (knot > (knots.empty() ? 0 : knots.back()) + least_spacing && knot < 1 - least_spacing) knots.push_back(knot);
  }
  return {3, to_vector(knots)};
}

TimeBins::TimeBins(const Series& sorted, const SplineBasis& basis)
    : of_row(bins_of(sorted.t)),
      weights(sums(sorted.w)),
      relative_weights(Vector::Ones(weights.size())),
      times(sums(sorted.t.cwiseProduct(sorted.w)).cwiseQuotient(weights)),
      design(Matrix::Zero(size(), basis.size())),
      day_overlaps(Vector::Zero(size())) {
  if (!sorted.has_counts())
    relative_weights = weights.cwiseQuotient(sums(Vector::Constant(sorted.size(), sorted.w.mean())));
  const std::vector<Indices> days = rows_by_time(sorted.t);
  for (const Indices& day : days) {
    const Index bin = of_row[day[0]];
    double share = 0;
    for (const Index row : day) share += sorted.w[row] / weights[bin];
    const SplineBasis::Values own = basis.at(sorted.t[day[0]]);
    for (int a = 0; a <= basis.degree; ++a) design(bin, own.first + a) += share * own.weights[a];
    day_overlaps[bin] += share * share;
  }
  has_days = 2 * count(days) <= sorted.size();
}

Vector TimeBins::sums(const Vector& of_rows) const {
  Vector totals = Vector::Zero(of_row.back() + 1);
  for (Index row = 0; row < of_rows.size(); ++row) totals[of_row[row]] += of_rows[row];
  return totals;
}

}  // namespace driftmix
