#pragma once

#include <functional>

#include "methods/moving/em.hpp"

// Places to restart EM from. Each is a way to divide the rows among components.
namespace driftmix::moving {

/// A fitted state with the shares of its E-step. It must outlive the proposals that are made from it.
struct Incumbent {
  MovingState state;
  Matrix shares;

  /// Whether a proposal changes only a small part of it. The rest then keeps its curves and structure.
  [[nodiscard]] bool is_large() const { return state.size() >= 3; }
};

struct Proposal {
  std::function<MovingState()> start;
  int steps;  ///< Of EM, before it is judged.
};
using Proposals = std::vector<Proposal>;

[[nodiscard]] Proposal from_shares(const MovingEm& em, std::function<Matrix()> shares, Opening opening = Opening::free);

/// Starts with `k` components that owe nothing to an incumbent: clusters that stand still, clusters that follow
/// `trend`, and straight paths between early and late clusters. `trend` must outlive them.
[[nodiscard]] Proposals fresh_starts(const MovingEm& em, const Matrix& trend, Index k, std::uint64_t seed);
/// Splits one of the heavier components: side by side, into two that cross, into a core and a halo, or in time.
[[nodiscard]] Proposals splits(const MovingEm& em, const Incumbent& from, std::uint64_t seed);
/// Splits the same ones into two that cross, and straightens every path.
[[nodiscard]] Proposals straight_crossings(const MovingEm& em, const Incumbent& from, std::uint64_t seed);
/// Lets two components that come close exchange their futures, since EM cannot turn a bounce into a crossing.
[[nodiscard]] Proposals exchanges(const MovingEm& em, const Incumbent& from);
/// Hands one component's rows to the others. Of a large mixture, it takes only those that would be missed least.
[[nodiscard]] Proposals removals(const MovingEm& em, const Incumbent& from);

}  // namespace driftmix::moving
