#pragma once

#include <functional>

#include "methods/moving/growth.hpp"

// Places to restart EM from. Each is a way to divide the rows among components.
namespace driftmix {

struct Proposal {
  std::function<Matrix()> shares;
  bool straight = false;
};

/// A fitted state with the shares of its E-step. It must outlive the proposals that are made from it.
struct Incumbent {
  MovingState state;
  Matrix shares;

  [[nodiscard]] Vector masses() const { return shares.colwise().sum(); }
};

/// The proposals of `moves`. Fresh ones follow `trend`, and the others change `from`; both must outlive them.
[[nodiscard]] std::vector<Proposal> propose(const MovingEm& em, const moving::Moves& moves, const Incumbent& from,
                                            const Matrix& trend, std::uint64_t seed);

/// Starts with `k` components that owe nothing to the incumbent's: clusters that stand still, clusters that follow
/// `trend`, and straight paths between early and late clusters.
[[nodiscard]] std::vector<Proposal> fresh_starts(const MovingEm& em, const Matrix& trend, Index k, int paths,
                                                 std::uint64_t seed);
/// Splits one of the heavier components: side by side, into two that cross, into a core and a halo, or in time.
[[nodiscard]] std::vector<Proposal> splits(const MovingEm& em, const Incumbent& from, std::uint64_t seed);
/// Lets two components that come close exchange their futures, since EM cannot turn a bounce into a crossing.
[[nodiscard]] std::vector<Proposal> exchanges(const MovingEm& em, const Incumbent& from);
/// Hands one component's rows to the others.
[[nodiscard]] std::vector<Proposal> removals(const MovingEm& em, const Incumbent& from);

}  // namespace driftmix
