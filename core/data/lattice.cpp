#include "core/data/support.hpp"

#include <numeric>

#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/data/censoring.hpp"

namespace driftmix {
namespace {

bool are_whole(const Vector& values) {
  return ((values.array() - values.array().round()).abs() < 1e-6 && values.array().abs() < 1e15).all();
}

/// Whether many rows would lie one step beyond `end`, if their numbers went on changing as they do before it.
bool is_pressed(const Vector& values, double end, double inwards) {
  constexpr double many = 8;
  const auto rows_at = [&](double x) {
    return static_cast<double>(((values.array() - x).abs() < std::abs(inwards) / 2).count());
  };
  return rows_at(end) * std::min(rows_at(end) / (rows_at(end + inwards) + 1), 1.0) >= many;
}

}  // namespace

Lattice Lattice::of(const Series& rows, Index j, const std::string& name, std::optional<Interval> given) {
  constexpr double finest = 1000;
  const Indices exact = exact_rows(rows, j);
  const Vector values = rows.x(exact, j);
  if (exact.empty()) throw InputError("'{}' has no cell with a plain number", excerpt(name));
  Lattice lattice;
  while (lattice.per_unit < finest && !are_whole(values * lattice.per_unit)) lattice.per_unit *= 10;
  if (!are_whole(values * lattice.per_unit)) {
    throw InputError("'{}' holds no counts or scores, as its values do not go in even steps; leave it out of {}",
                     excerpt(name), option_name("discrete"));
  }
  const double least = values.minCoeff();
  const double most = values.maxCoeff();
  lattice.origin = std::round(least * lattice.per_unit);
  long long step = 0;
  for (const double value : values) step = std::gcd(step, std::llround((value - least) * lattice.per_unit));
  lattice.step = static_cast<double>(std::max(step, 1LL));

  Interval ends = given.value_or(Interval{least >= 0 ? 0 : -HUGE_VAL});
  const Interval limits = within_limits(rows, j);
  if (!given && !std::isfinite(limits.low) && is_pressed(values, least, lattice.spacing())) ends.low = least;
  if (!given && !std::isfinite(limits.high) && is_pressed(values, most, -lattice.spacing())) ends.high = most;
  if (least < ends.low || most > ends.high) {
    throw InputError("'{}' runs from {} to {}, outside its support, {} to {}", excerpt(name), least, most, ends.low,
                     ends.high);
  }
  if (std::isfinite(ends.high)) lattice.ends.high = lattice.at_most(ends.high);
  if (std::isfinite(ends.low))
    lattice.ends.low = lattice.value(lattice.place(lattice.at_most(std::nextafter(ends.low, -HUGE_VAL))) + 1);
  return lattice;
}

bool Lattice::holds(double x) const {
  return std::abs(x - nearest(x)) < 1e-6 * spacing() && nearest(x) >= ends.low && nearest(x) <= ends.high;
}

double Lattice::at_most(double x) const { return nearest(x) <= x ? nearest(x) : value(place(x) - 1); }

Interval Lattice::range_of(double x, CellKind cell) const {
  Interval steps;  // The least and the greatest value that the cell allows.
  const double just_below = at_most(std::nextafter(x, -HUGE_VAL));
  if (cell == CellKind::exact) steps = {nearest(x), nearest(x)};
  if (cell == CellKind::below) steps.high = just_below;
  if (cell == CellKind::at_most) steps.high = at_most(x);
  if (cell == CellKind::above) steps.low = at_most(x) + spacing();
  if (cell == CellKind::at_least) steps.low = just_below + spacing();
  const double half = spacing() / 2;
  return {steps.low - half < ends.low ? -HUGE_VAL : std::min(steps.low, ends.high) - half,
          steps.high + half > ends.high ? HUGE_VAL : std::max(steps.high, ends.low) + half};
}

bool looks_discrete(const Series& rows, Index j) {
  constexpr double frequent_ties = 0.05;  // As among 20 values that are equally likely.
  constexpr Index rows_per_value = 5;
  if (!are_whole(rows.x.col(j))) return false;
  const std::vector<Indices> ties = rows_by_time(rows.x.col(j));
  double chance_of_tie = 0;
  for (const Indices& own : ties)
    chance_of_tie += std::pow(static_cast<double>(own.size()) / static_cast<double>(rows.size()), 2);
  return rows.size() >= rows_per_value * count(ties) && chance_of_tie > frequent_ties;
}

}  // namespace driftmix
