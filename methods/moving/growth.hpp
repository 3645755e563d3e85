#pragma once

#include <functional>

#include "methods/moving/em.hpp"
#include "methods/moving/move.hpp"

// The moves that the search makes, and their order. The CPU and the GPU each hold the contests between them.
namespace driftmix::moving {

using Moves = std::vector<Move>;

[[nodiscard]] Moves fresh_moves(Index components, int paths);
/// `masses` are the components' numbers of rows.
[[nodiscard]] Moves split_moves(const Vector& masses, Index times, std::uint64_t seed);
[[nodiscard]] Moves exchange_moves(const MovingState& state);
[[nodiscard]] Moves removal_moves(Index components);
/// The draws of a fresh move.
[[nodiscard]] Rng move_stream(const Move& move, std::uint64_t seed);

/// Grows and prunes `best`; see `search_mixture`. It is the fit with one component if `fresh`, and otherwise an earlier
/// winner. `contest(moves, from)` returns the best fit that those moves lead to, with a `state` and `masses()`.
template <class Fit, class Contest>
[[nodiscard]] Fit grow(Fit best, bool fresh, const MovingSettings& settings, Index rows, std::uint64_t seed,
                       Contest contest) {
  const auto adopt = [&](Fit& incumbent, const Moves& moves) {
    Fit challenger = contest(moves, incumbent);
    if (!(challenger.state.score < incumbent.state.score - 0.5)) return false;
    incumbent = std::move(challenger);
    return true;
  };
  Fit latest = best;
  const Index most = settings.components.value_or(std::min(settings.max_components, rows / 5));
  while (latest.state.size() < most && latest.state.size() < best.state.size() + (fresh ? 2 : 1)) {
    const Index k = latest.state.size() + 1;
    Moves moves = split_moves(latest.masses(), latest.state.means[0].values.cols(), seed);
    if (fresh) std::ranges::copy(fresh_moves(k, k <= 6 ? 3 : 1), std::back_inserter(moves));
    latest = contest(moves, latest);
    if (!std::isfinite(latest.state.score)) break;
    while (adopt(latest, exchange_moves(latest.state))) {
    }
    if (latest.state.score < best.state.score || settings.components) best = latest;
    if (k > 2 && latest.state.score > best.state.score + 2 * settings.charge) break;
  }
  while (!settings.components && adopt(best, removal_moves(best.state.size())))
    (void)adopt(best, exchange_moves(best.state));
  return best;
}

}  // namespace driftmix::moving
