#include "methods/flow/search.hpp"

namespace driftmix {

FlowSearch search_flow(Index dim, const Options& given, std::uint64_t seed, const FlowAttempt& attempt) {
  const Index components = given.all().contains("components") ? given.integer("components") : 1;
  // Affine layers of one coordinate compose to a single one, which the last layer already is.
  Tuned tuned = tune(dim == 1 ? given.with_defaults({{"layers", "1"}}) : given, [&](const Options& candidate) {
    const FlowShape shape{dim, dim == 1 ? 1 : candidate.integer("layers"), candidate.integer("hidden"), components};
    Rng rng(seed, "flow parameters");
    return attempt(shape, initial_flow(shape, rng), candidate);
  });
  const Settings winner = tuned.options.given();
  tuned.options = tuned.options.with("steps", std::to_string(tuned.trial.steps));
  return {tuned.trial, winner, tuned.trial.steps / 4, tuned.options.real("rate") / 2, seed + 1, tuned.report()};
}

}  // namespace driftmix
