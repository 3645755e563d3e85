// Typed results.
#include "analysis/queries/queries.hpp"
#include "core/io/csv_writer.hpp"
#include "harness/run/measure.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

TEST_CASE("a frame keeps the kind of each column, whatever is missing") {
  Frame frame("name", "count", "share", "when");
  frame.row("=a", Frame::missing, 0.25, Frame::date(86400.5));
  frame.row("b, c", 3, Frame::missing, Frame::missing);
  CHECK(frame["count"].kind == Frame::Kind::integer);
  CHECK(frame["name"].text(1) == "b, c");
  CHECK(to_csv(frame) == "name,count,share,when\n'=a,,0.25,1970-01-02T00:00:00.500\n\"b, c\",3,,\n");
  check_refused([&] { (void)frame["shar"]; }, "did you mean 'share'");
  CHECK_THROWS_AS(Frame(frame).row("d", "many", 1.0, Frame::missing), std::logic_error);
  CHECK_THROWS_AS(Frame(frame).row("d", 1), std::logic_error);
}

TEST_CASE("a run's result survives being stored") {
  const RunResult result = run_replicate(find_method("gamlss"), {}, {"paper", 1, 20});
  const RunResult again = RunResult::load(parse_json(dump_json(result.save())));
  CHECK(to_csv(score_table(again)) == to_csv(score_table(result)));
  CHECK(again.densities.back().truth == result.densities.back().truth);
  double sum = 0;
  for (const ScoredTime& time : again.times) sum += time.observed ? time.scores.relative_l2 : 0;
  CHECK(std::abs(again.mean_observed().relative_l2 - sum / observed_times) <= 1e-15);
}

TEST_CASE("errors name options without any front end's spelling") {
  const Model model = fit(find_method("gamlss"), simulate(find_scenario("paper"), 1, 20, 1));
  check_refused([&] { (void)quantile_table(model, to_vector({2}), to_vector({0.5})); }, "; `extrapolate` uses");
}

}  // namespace driftmix
