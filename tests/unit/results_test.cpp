// Typed results, and the forms of them that earlier releases offered.
#include "analysis/queries.hpp"
#include "casestudy/trial/study.hpp"
#include "casestudy/trial/synthetic.hpp"
#include "core/io/dates.hpp"
#include "core/io/model_file.hpp"
#include "harness/assess/compare.hpp"
#include "harness/assess/contract.hpp"
#include "harness/assess/model_figure.hpp"
#include "harness/assess/sample_scores.hpp"
#include "harness/system/progress.hpp"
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

TEST_CASE("the functions of earlier releases give the typed results as text") {
  const Series data = simulate(find_scenario("paper"), 1, 20, 1);
  const ComparisonTables old = compare({Entrant::built_in("kde")}, data, {});
  CHECK(old.calibration == to_csv(compare_methods(contenders_named({"kde"}, 1), data, {}).calibration));
  CHECK(old.ranking.starts_with("rank,method,log_density,"));
  CHECK(load_matrix(measure(find_method("kde"), {}, {"paper", 1, 20}), "scores").cols() == count(score_names));

  const TemporaryFolder folder;
  write_figure_tables(fit(find_method("gamlss"), data), &data, folder.path());
  CHECK(parse_json(read_text(folder.path() / "labels.json")).at("method") == "gamlss");

  Notes notes;
  const cgm::Trial trial = cgm::SyntheticTrial{.subjects = 1, .weeks = 1}.trial();
  cgm::StudyOptions options;
  options.components = {Components{Matrix{{100, 200}}, {Matrix{{900}}, Matrix{{900}}}},
                        Components{Matrix{{100, 200}, {0, 0}}, std::vector<Matrix>(2, Matrix{{900, 0}, {0, 9}})}};
  const cgm::StudyResult study = cgm::run_study(trial, options, notes);
  CHECK(study.tables.at("components.csv").starts_with("analysis,component,mean_glucose,"));
  CHECK(study.description.at("subjects") == 1);
}

}  // namespace driftmix
