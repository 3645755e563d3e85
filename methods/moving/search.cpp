#include "methods/moving/search.hpp"

#include <algorithm>

#include "core/base/parallel.hpp"
#include "methods/moving/proposals.hpp"

namespace driftmix {
namespace {

using moving::from_shares;
using moving::Incumbent;
using moving::Proposals;

// What the two best proposals get, and what the search's winner gets.
constexpr Effort finalist{60, 2e-5};
constexpr Effort polish{300, 1e-6};

constexpr double least_gain = 0.5;  // In log likelihood, for an exchange or a removal.
constexpr Index rows_per_component = 5;
// Proposals that start every component afresh are given up after so many rounds running in which none matched the
// mixture of one component fewer.
constexpr int most_poor_fresh_rounds = 2;

class Search {
 public:
  Search(const MovingEm& em, std::uint64_t seed) : em_(em), seed_(seed) {}

  SearchResult run(const std::optional<Matrix>& earlier_shares) {
    const auto all_rows = [&] { return Matrix(em_.data().rows.w); };
    Incumbent best = best_of(tried({from_shares(em_, all_rows), from_shares(em_, all_rows, Opening::flexible)}));
    if (!std::isfinite(best.state.score)) throw std::runtime_error("no Gaussian could be fitted to these rows");
    trend_ = best.state.means[0].values;
    wide_ = !earlier_shares;
    if (earlier_shares) {
      Incumbent earlier = best_of(tried({from_shares(em_, [&] { return *earlier_shares; })}));
      if (std::isfinite(earlier.state.score)) best = std::move(earlier);
    }
    best = grown(std::move(best));
    while (!em_.settings().components && adopt(best, moving::removals(em_, best)))
      adopt(best, moving::exchanges(em_, best));
    MovingState polished = best.state;
    em_.run(polished, polish);
    return {std::isfinite(polished.score) ? polished : best.state, starts_};
  }

 private:
  /// Gives each proposal a short run.
  std::vector<MovingState> tried(const Proposals& proposals) {
    starts_ += static_cast<int>(proposals.size());
    std::vector<MovingState> states(proposals.size());
    parallel_for(count(proposals), [&](Index i) {
      try {
        states[i] = proposals[i].start();
        em_.run(states[i], {proposals[i].steps, 0});
      } catch (const std::domain_error&) {
        states[i] = {};  // A degenerate start is one that lost.
      }
    });
    return states;
  }

  /// Gives the two best a long run.
  [[nodiscard]] Incumbent best_of(std::vector<MovingState> states) const {
    std::ranges::stable_sort(states, {}, &MovingState::score);
    states.resize(2);
    parallel_for(2, [&](Index i) {
      if (std::isfinite(states[i].score)) em_.run(states[i], finalist);
    });
    Incumbent best{*std::ranges::min_element(states, {}, &MovingState::score), {}};
    if (std::isfinite(best.state.score)) best.shares = em_.shares(best.state);
    return best;
  }

  /// Replaces `incumbent` by the best of the proposals, if that is better.
  bool adopt(Incumbent& incumbent, const Proposals& proposals) {
    std::vector<MovingState> states = tried(proposals);
    // A small change to a settled mixture shows its worth early.
    if (incumbent.is_large())
      std::erase_if(states, [&](const MovingState& own) {
        return !(own.score < incumbent.state.score + 2 * em_.settings().penalty);
      });
    Incumbent challenger = best_of(std::move(states));
    if (!(challenger.state.score < incumbent.state.score - least_gain)) return false;
    incumbent = std::move(challenger);
    return true;
  }

  Incumbent with_one_more(const Incumbent& from) {
    std::vector<MovingState> states = tried(moving::splits(em_, from, seed_));
    if (poor_fresh_rounds_ < most_poor_fresh_rounds) {
      Proposals proposals = moving::straight_crossings(em_, from, seed_);
      if (wide_)
        std::ranges::move(moving::fresh_starts(em_, trend_, from.state.size() + 1, seed_),
                          std::back_inserter(proposals));
      const std::vector<MovingState> fresh = tried(proposals);
      const auto gains = [&](const MovingState& own) { return own.score < from.state.score; };
      poor_fresh_rounds_ = from.is_large() && std::ranges::none_of(fresh, gains) ? poor_fresh_rounds_ + 1 : 0;
      states.insert(states.end(), fresh.begin(), fresh.end());
    }
    Incumbent larger = best_of(std::move(states));
    while (std::isfinite(larger.state.score) && adopt(larger, moving::exchanges(em_, larger))) {
    }
    return larger;
  }

  Incumbent grown(Incumbent best) {
    const MovingSettings& settings = em_.settings();
    const Index most =
        settings.components.value_or(std::min(settings.max_components, em_.data().rows.size() / rows_per_component));
    const Index lookahead = wide_ && !settings.is_quick ? 2 : 1;
    Incumbent latest = best;
    while (latest.state.size() < most && latest.state.size() < best.state.size() + lookahead) {
      latest = with_one_more(latest);
      if (!std::isfinite(latest.state.score)) break;
      if (latest.state.score < best.state.score || settings.components) best = latest;
      const bool clearly_worse = latest.state.score > best.state.score + 2 * settings.penalty;
      if (latest.state.size() > 2 && clearly_worse) break;
    }
    return best;
  }

  const MovingEm& em_;
  std::uint64_t seed_;
  Matrix trend_;      ///< The path of a single component.
  bool wide_ = true;  ///< False where it only refines an earlier search.
  int poor_fresh_rounds_ = 0;
  int starts_ = 0;
};

}  // namespace

SearchResult search_mixture(const MovingEm& em, std::uint64_t seed, const std::optional<Matrix>& shares) {
  return Search(em, seed).run(shares);
}

}  // namespace driftmix
