#include "methods/moving/search.hpp"

#include <algorithm>

#include "core/base/parallel.hpp"
#include "methods/moving/proposals.hpp"

namespace driftmix {
namespace {

class Search {
 public:
  Search(const MovingEm& em, std::uint64_t seed) : em_(em), seed_(seed) {}

  SearchResult run(const std::optional<Matrix>& shares) {
    const MovingSettings& settings = em_.settings();
    const Incumbent single = best_of({{[&] { return Matrix(em_.data().rows.w); }}});
    if (!std::isfinite(single.state.score)) throw std::runtime_error("no Gaussian could be fitted to these rows");
    Incumbent best = shares ? best_of({{[&] { return *shares; }}}) : single;
    if (!std::isfinite(best.state.score)) best = single;
    Incumbent latest = best;
    const Index most = settings.components.value_or(std::min(settings.max_components, em_.data().rows.size() / 5));
    while (latest.state.size() < most && latest.state.size() < best.state.size() + (shares ? 1 : 2)) {
      const Index k = latest.state.size() + 1;
      std::vector<Proposal> proposals = splits(em_, latest, seed_);
      if (!shares)
        std::ranges::move(fresh_starts(em_, single.state.means[0].values, k, k <= 6 ? 3 : 1, seed_),
                          std::back_inserter(proposals));
      latest = best_of(proposals);
      if (!std::isfinite(latest.state.score)) break;
      while (adopt(latest, exchanges(em_, latest))) {
      }
      if (latest.state.score < best.state.score || settings.components) best = latest;
      if (k > 2 && latest.state.score > best.state.score + 2 * settings.charge) break;
    }
    while (!settings.components && adopt(best, removals(em_, best))) (void)adopt(best, exchanges(em_, best));
    MovingState polished = best.state;
    em_.run(polished, 300, 1e-6);
    return {std::isfinite(polished.score) ? polished : best.state, starts_};
  }

 private:
  /// Gives every proposal a short run, and the two best a long one.
  Incumbent best_of(const std::vector<Proposal>& proposals) {
    std::vector<MovingState> states(proposals.size());
    starts_ += static_cast<int>(proposals.size());
    parallel_for(count(proposals), [&](Index i) {
      try {
        states[i] = em_.start(proposals[i].shares(), proposals[i].straight);
        em_.run(states[i], proposals[i].straight ? 3 : 7, 0);
      } catch (const std::domain_error&) {
        states[i] = {};  // A degenerate start is one that lost.
      }
    });
    std::ranges::stable_sort(states, {}, &MovingState::score);
    states.resize(2);
    parallel_for(2, [&](Index i) {
      if (std::isfinite(states[i].score)) em_.run(states[i], 60, 2e-5);
    });
    Incumbent best{*std::ranges::min_element(states, {}, &MovingState::score), {}};
    if (std::isfinite(best.state.score)) best.shares = em_.shares(best.state);
    return best;
  }

  bool adopt(Incumbent& incumbent, const std::vector<Proposal>& proposals) {
    Incumbent challenger = best_of(proposals);
    if (!(challenger.state.score < incumbent.state.score - 0.5)) return false;
    incumbent = std::move(challenger);
    return true;
  }

  const MovingEm& em_;
  std::uint64_t seed_;
  int starts_ = 0;
};

}  // namespace

SearchResult search_mixture(const MovingEm& em, std::uint64_t seed, const std::optional<Matrix>& shares) {
  return Search(em, seed).run(shares);
}

}  // namespace driftmix
