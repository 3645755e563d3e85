// Every header that version 0.1 offered, at its old path, and programs as they were written for it.
#include "analysis/cohort/arms.hpp"
#include "analysis/cohort/cohort.hpp"
#include "analysis/cohort/cohort_prior.hpp"
#include "analysis/cohort/curve_test.hpp"
#include "analysis/comparison.hpp"
#include "analysis/contract.hpp"
#include "analysis/diagnosis.hpp"
#include "analysis/exercises.hpp"
#include "analysis/groups/common_components.hpp"
#include "analysis/groups/differences.hpp"
#include "analysis/groups/group_design.hpp"
#include "analysis/groups/group_test.hpp"
#include "analysis/groups/grouped_model.hpp"
#include "analysis/groups/grouped_queries.hpp"
#include "analysis/groups/permutation_test.hpp"
#include "analysis/groups/shuffle.hpp"
#include "analysis/groups/subject_curves.hpp"
#include "analysis/groups/window_features.hpp"
#include "analysis/held_out_scores.hpp"
#include "analysis/inference/p_values.hpp"
#include "analysis/inference/regression.hpp"
#include "analysis/model_figure.hpp"
#include "analysis/queries.hpp"
#include "analysis/sample_scores.hpp"
#include "analysis/scoreboard.hpp"
#include "analysis/uncertainty.hpp"
#include "casestudy/cohort/arms.hpp"
#include "casestudy/cohort/cohort.hpp"
#include "casestudy/read/cadence.hpp"
#include "casestudy/read/clock.hpp"
#include "casestudy/read/export_file.hpp"
#include "casestudy/read/layout.hpp"
#include "casestudy/read/nested_formats.hpp"
#include "casestudy/read/record_kinds.hpp"
#include "casestudy/read/records.hpp"
#include "casestudy/read/repeats.hpp"
#include "casestudy/read/roster.hpp"
#include "casestudy/read/section.hpp"
#include "casestudy/read/section_reader.hpp"
#include "casestudy/read/sources.hpp"
#include "casestudy/read/subject_column.hpp"
#include "casestudy/read/trial_files.hpp"
#include "casestudy/read/units.hpp"
#include "casestudy/trial/adjusted_effects.hpp"
#include "casestudy/trial/agp.hpp"
#include "casestudy/trial/analysis.hpp"
#include "casestudy/trial/arm_tables.hpp"
#include "casestudy/trial/components_file.hpp"
#include "casestudy/trial/consensus_tables.hpp"
#include "casestudy/trial/covariates.hpp"
#include "casestudy/trial/endpoints.hpp"
#include "casestudy/trial/episodes.hpp"
#include "casestudy/trial/metrics.hpp"
#include "casestudy/trial/presentation.hpp"
#include "casestudy/trial/study.hpp"
#include "casestudy/trial/study_tables.hpp"
#include "casestudy/trial/synthetic.hpp"
#include "casestudy/trial/windows.hpp"
#include "core/base/dates.hpp"
#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/base/portable.hpp"
#include "core/base/progress.hpp"
#include "core/base/registry.hpp"
#include "core/base/strings.hpp"
#include "core/base/types.hpp"
#include "core/data/columns.hpp"
#include "core/data/dependence.hpp"
#include "core/data/far_rows.hpp"
#include "core/data/formulas.hpp"
#include "core/data/frame.hpp"
#include "core/data/labels.hpp"
#include "core/data/scaling.hpp"
#include "core/data/series.hpp"
#include "core/data/snapshots.hpp"
#include "core/data/support.hpp"
#include "core/io/archive.hpp"
#include "core/io/column_roles.hpp"
#include "core/io/csv_reader.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/dates.hpp"
#include "core/io/documents.hpp"
#include "core/io/files.hpp"
#include "core/io/headings.hpp"
#include "core/io/json.hpp"
#include "core/io/model_file.hpp"
#include "core/io/numbers.hpp"
#include "core/io/result_folder.hpp"
#include "core/io/series_file.hpp"
#include "core/io/table.hpp"
#include "core/io/wide_table.hpp"
#include "core/io/workbook.hpp"
#include "core/io/xml.hpp"
#include "core/math/active_set.hpp"
#include "core/math/adam.hpp"
#include "core/math/distances.hpp"
#include "core/math/formulas.hpp"
#include "core/math/gaussian_factor.hpp"
#include "core/math/linalg.hpp"
#include "core/math/normal_orthant.hpp"
#include "core/math/ode.hpp"
#include "core/math/penalised_spline.hpp"
#include "core/math/random.hpp"
#include "core/math/random_stream.hpp"
#include "core/math/runge_kutta.hpp"
#include "core/math/simplex_qp.hpp"
#include "core/math/small_matrix.hpp"
#include "core/math/spline.hpp"
#include "core/math/statistics.hpp"
#include "core/model/cautions.hpp"
#include "core/model/distribution.hpp"
#include "core/model/fitting.hpp"
#include "core/model/method.hpp"
#include "core/model/mixture.hpp"
#include "core/model/model.hpp"
#include "core/model/model_file.hpp"
#include "core/model/options.hpp"
#include "core/model/process.hpp"
#include "core/model/shared_work.hpp"
#include "core/model/stopping_rule.hpp"
#include "core/model/tuning.hpp"
#include "core/model/wrappers/average.hpp"
#include "core/model/wrappers/cycle.hpp"
#include "core/model/wrappers/piles.hpp"
#include "core/model/wrappers/placed.hpp"
#include "core/model/wrappers/warp.hpp"
#include "core/simd/kernels.hpp"
#include "core/simd/mmd_kernels.hpp"
#include "core/simd/pack.hpp"
#include "core/uncertainty/bootstrap.hpp"
#include "core/uncertainty/conformal.hpp"
#include "harness/assess/compare.hpp"
#include "harness/assess/contract.hpp"
#include "harness/assess/model_figure.hpp"
#include "harness/assess/sample_scores.hpp"
#include "harness/run/isolation.hpp"
#include "harness/run/measure.hpp"
#include "harness/run/oracle.hpp"
#include "harness/run/requirements.hpp"
#include "harness/run/run_result.hpp"
#include "harness/run/script_method.hpp"
#include "harness/study/dataset.hpp"
#include "harness/study/plan.hpp"
#include "harness/study/study.hpp"
#include "harness/study/toml.hpp"
#include "harness/study/toml_fields.hpp"
#include "harness/sweep/dataset_tables.hpp"
#include "harness/sweep/device_check.hpp"
#include "harness/sweep/device_process.hpp"
#include "harness/sweep/executors.hpp"
#include "harness/sweep/job.hpp"
#include "harness/sweep/report.hpp"
#include "harness/sweep/store.hpp"
#include "harness/sweep/sweep.hpp"
#include "harness/sweep/tables.hpp"
#include "harness/system/build_info.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/interrupt.hpp"
#include "harness/system/progress.hpp"
#include "harness/system/subprocess.hpp"
#include "simulation/formulas.hpp"
#include "simulation/scenario.hpp"
#include "simulation/scores.hpp"
#include "simulation/tables.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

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

TEST_CASE("a grouped model of version 0.1 is a model, taken apart") {
  NamedSeries data{simulate(find_scenario("paper"), 1, 20, 1)};
  std::vector<std::string> arms(data.series.size(), "a");
  for (std::size_t row = 0; row < arms.size(); row += 2) arms[row] = "b";
  data.label({}, Labels::of("arm", arms), {});
  Notes notes;
  const GroupedModel model = GroupedModel::deserialise(fit_groups(find_method("gamlss"), data, {}, notes).serialise());
  const Series second = split_by_group(data)[1];
  const Vector expected = fit(find_method("gamlss"), second).logpdf(second.t, second.x);
  CHECK(model.only("b").single().logpdf(second.t, second.x) == expected);
  CHECK(evaluate(model, data, "logpdf")[0] == expected[0]);
  check_refused([&] { (void)model.single(); }, "choose one");

  const Vector half = to_vector({0.5});
  CHECK(to_csv(by_group(model, [&](const Model& one) { return quantile_table(one, half, half); })) ==
        to_csv(quantile_table(model.whole(), half, half)));
  CHECK(compare_in_groups(contenders_named({"gamlss"}, 1), data, {}).by_group.rows() == 2);
}

TEST_CASE("the smoother of version 0.1 follows a curve and its odds") {
  const Vector times = Vector::LinSpaced(200, 0, 1);
  const Vector wave = (6 * times).array().sin();
  const Vector trials = Vector::Constant(times.size(), 1000);
  const PenalisedSpline spline = PenalisedSpline::over(times, 20);
  CHECK((spline.values(spline.fit(wave, trials, 3)) - wave).cwiseAbs().maxCoeff() < 0.02);
  const Vector successes = trials.array() * wave.array().logistic();
  CHECK((spline.values(spline.fit_log_odds(successes, trials, 3)) - wave).cwiseAbs().maxCoeff() < 0.05);
}

TEST_CASE("a method of version 0.1 that combines others gets inferred bounds") {
  const Method mine{.name = "mine", .summary = "", .fit = nullptr, .combine = [](const Interior& inside) {
                      return fit_warped(find_method("gamlss"), inside.rows,
                                        likeliest_warps(inside.rows, inside.support), inside.request);
                    }};
  Series data = simulate(find_scenario("paper"), 1, 20, 1);
  data.x = (data.x.array() - 3).cwiseMax(0);
  CHECK(fit(mine, data).at(0)->cdf(to_vector({-0.01}))[0] < 1e-9);

  const auto broad = [](const Series& rows, const Indices&) { return broad_gaussian(rows.x); };
  const ProcessPtr piled = fit_with_piles(data.sorted(), {{0, HUGE_VAL}}, broad);
  const Vector zero = Vector::Zero(1);
  CHECK(load_piles(piled->save(), 1, load_wrapped)->at(0)->pdf(zero) == piled->at(0)->pdf(zero));

  const Exercise exercise = Exercises(data, {}, ExerciseDesign{.left_out = 0}).at(0);
  CHECK(run_exercise(mine, {}, exercise).held_out.has_value());
}

}  // namespace driftmix
