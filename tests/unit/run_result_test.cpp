#include "harness/run/measure.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

TEST_CASE("a run's result survives being stored") {
  const RunResult result = run_replicate(find_method("gamlss"), {}, {"paper", 1, 20});
  const RunResult again = RunResult::load(parse_json(dump_json(result.save())));
  CHECK(to_csv(score_table(again)) == to_csv(score_table(result)));
  CHECK(again.densities.back().truth == result.densities.back().truth);
  double sum = 0;
  for (const ScoredTime& time : again.times) sum += time.observed ? time.scores.relative_l2 : 0;
  CHECK(std::abs(again.mean_observed().relative_l2 - sum / observed_times) <= 1e-15);
}

}  // namespace driftmix
