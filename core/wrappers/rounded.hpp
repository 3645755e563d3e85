#pragma once

#include "core/data/support.hpp"
#include "core/wrappers/warp.hpp"

namespace driftmix {

/// A count or a score as the rounding of a latent value on the whole line (Kowal and Canale, 2020).
struct Rounding {
  Lattice lattice;
  Warp warp;

  /// The latent values that give this cell.
  [[nodiscard]] Interval range_of(double x, CellKind cell = CellKind::exact) const;
  [[nodiscard]] double value(double latent) const;
};

/// A process whose values are those of `latent`, but rounded where they have a rounding.
[[nodiscard]] ProcessPtr rounded(ProcessPtr latent, std::vector<std::optional<Rounding>> roundings);

[[nodiscard]] Json save_lattice(const Lattice& lattice);
[[nodiscard]] Lattice load_lattice(const Json& saved);

}  // namespace driftmix
