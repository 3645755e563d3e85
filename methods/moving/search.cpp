#include "methods/moving/search.hpp"

#include <algorithm>

#include "core/base/parallel.hpp"
#include "methods/moving/em_formulas.hpp"
#include "methods/moving/proposals.hpp"

namespace driftmix {
namespace {

using moving::Effort;

void run_em(const MovingEm& em, MovingState& state, Effort effort) {
  em.run(state, effort.iterations, effort.tolerance);
}

/// Gives every proposal a short run, and the two best a long one.
Incumbent best_of(const MovingEm& em, const std::vector<Proposal>& proposals) {
  std::vector<MovingState> states(proposals.size());
  parallel_for(count(proposals), [&](Index i) {
    try {
      states[i] = em.start(proposals[i].shares(), proposals[i].straight);
      run_em(em, states[i], Effort::trial(proposals[i].straight));
    } catch (const std::domain_error&) {
      states[i] = {};  // A degenerate start is one that lost.
    }
  });
  std::ranges::stable_sort(states, {}, &MovingState::score);
  states.resize(2);
  parallel_for(2, [&](Index i) {
    if (std::isfinite(states[i].score)) run_em(em, states[i], Effort::finalist());
  });
  Incumbent best{*std::ranges::min_element(states, {}, &MovingState::score), {}};
  if (std::isfinite(best.state.score)) best.shares = em.shares(best.state);
  return best;
}

}  // namespace

SearchResult search_mixture(const MovingEm& em, std::uint64_t seed, const std::optional<Matrix>& shares) {
  int starts = shares ? 1 : 0;
  Matrix trend;
  const auto contest = [&](const moving::Moves& moves, const Incumbent& from) {
    starts += static_cast<int>(moves.size());
    return best_of(em, propose(em, moves, from, trend, seed));
  };
  const Incumbent single = contest({{moving::Move::whole, 1}}, {});
  if (!std::isfinite(single.state.score)) throw std::runtime_error("no Gaussian could be fitted to these rows");
  trend = single.state.means[0].values;
  const Incumbent earlier = shares ? best_of(em, {{[&] { return *shares; }}}) : Incumbent{};
  const Incumbent best = moving::grow(std::isfinite(earlier.state.score) ? earlier : single, !shares, em.settings(),
                                      em.data().rows.size(), seed, contest);
  MovingState polished = best.state;
  run_em(em, polished, Effort::polish());
  return {std::isfinite(polished.score) ? polished : best.state, starts};
}

}  // namespace driftmix
