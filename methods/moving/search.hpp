#pragma once

#include "methods/moving/em.hpp"

namespace driftmix {

struct SearchResult {
  MovingState state;
  int starts = 0;  ///< How many times EM was started.
};

/// Grows the mixture one component at a time from many short runs of EM, until one more is clearly worse or two bring
/// nothing, and then prunes it. It begins with one component, or from the `shares` of an earlier fit.
[[nodiscard]] SearchResult search_mixture(const MovingEm& em, std::uint64_t seed,
                                          const std::optional<Matrix>& shares = {});

}  // namespace driftmix
