#pragma once

#include "core/data/support.hpp"

namespace driftmix {

/// The values that a count or an ordered score can take: even steps between two ends, which may be infinite.
struct Lattice {
  double per_unit = 1;  ///< A power of ten. The next two are whole numbers of such parts, so that values are exact.
  double origin = 0;
  double step = 1;
  Interval ends{};

  /// The widest steps that hold all cells of value `j`. Without `given` ends, none is below zero if no cell is, and
  /// there is a floor or a ceiling where the rows press against one. Throws InputError if the cells have no steps.
  [[nodiscard]] static Lattice of(const Series& rows, Index j, const std::string& name, std::optional<Interval> given);

  [[nodiscard]] double spacing() const { return step / per_unit; }
  /// The nearest step, which may lie beyond the ends.
  [[nodiscard]] double nearest(double x) const { return value(place(x)); }
  [[nodiscard]] bool holds(double x) const;
  /// The last step that is not above `x`, which may lie beyond the ends.
  [[nodiscard]] double at_most(double x) const;
  /// The range of an underlying value that rounds to this cell. It is open at the ends.
  [[nodiscard]] Interval range_of(double x, CellKind cell = CellKind::exact) const;

 private:
  [[nodiscard]] double place(double x) const { return std::round((x * per_unit - origin) / step); }
  [[nodiscard]] double value(double at) const { return (origin + at * step) / per_unit; }
};

/// By the value's name.
using Lattices = std::map<std::string, Lattice>;

/// Whether value `j` has so few distinct whole numbers that a density would not suit it.
[[nodiscard]] bool looks_discrete(const Series& rows, Index j);

}  // namespace driftmix
