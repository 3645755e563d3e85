#include "methods/moving/growth.hpp"

#include <map>

#include "core/math/statistics.hpp"

namespace driftmix::moving {
namespace {

constexpr Index most_tried = 3;  // Components, or pairs of them, per kind of move.

}  // namespace

Moves fresh_moves(Index components, int paths) {
  Moves moves{{Move::clusters, components, 0}, {Move::clusters, components, 1}};
  for (int path = 0; path < paths; ++path)
    moves.push_back({.kind = Move::paths, .components = components, .a = path, .straight = true});
  return moves;
}

Moves split_moves(const Vector& masses, Index times, std::uint64_t seed) {
  const Index k = masses.size();
  Rng rng(seed, "splits", k);
  Vector odds = masses.cwiseSqrt();
  Moves moves;
  for (Index tried = 0; tried < std::min(k, most_tried); ++tried) {
    const Index s = rng.pick(running_sum(odds));
    odds[s] = 0;
    for (const Move::Kind cut : {Move::sideways, Move::crossing, Move::halo, Move::in_time}) {
      if (times == 1 && (cut == Move::crossing || cut == Move::in_time)) continue;
      moves.push_back({cut, k + 1, s});
      if (cut == Move::crossing) moves.push_back({.kind = cut, .components = k + 1, .a = s, .straight = true});
    }
  }
  return moves;
}

Moves exchange_moves(const MovingState& state) {
  std::multimap<double, Move> meetings;  // The closest first.
  for (Index a = 0; a < state.size(); ++a) {
    for (Index b = 0; b < a; ++b) {
      const Vector gap = (state.means[a].values - state.means[b].values).colwise().squaredNorm();
      for (Index i = 1; i + 1 < gap.size(); ++i) {
        if (gap[i] < gap[i - 1] && gap[i] <= gap[i + 1])
          meetings.emplace(gap[i] / gap.mean(),
                           Move{Move::exchange, state.size(), a, b, gap[i - 1] < gap[i + 1] ? i : i + 1});
      }
    }
  }
  Moves moves;
  for (const auto& [distance, move] : meetings) {
    if (count(moves) < 2 * most_tried) moves.push_back(move);
  }
  return moves;
}

Moves removal_moves(Index components) {
  Moves moves;
  for (Index s = 0; s < components && components > 1; ++s) moves.push_back({Move::removal, components - 1, s});
  return moves;
}

Rng move_stream(const Move& move, std::uint64_t seed) {
  return move.kind == Move::paths ? Rng(seed, "paths", 100 * move.components + move.a)
                                  : Rng(seed, "clusters", move.components);
}

}  // namespace driftmix::moving
