#include "analysis/cohort/cohort_prior.hpp"
#include "analysis/groups/group_test.hpp"
#include "analysis/groups/p_values.hpp"
#include "casestudy/statistics/curve_test.hpp"
#include "casestudy/statistics/regression.hpp"
#include "casestudy/trial/episodes.hpp"
#include "core/base/parallel.hpp"
#include "core/model/model_file.hpp"
#include "core/model/subject_curves.hpp"
#include "driftmix/model.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

/// Subjects of two groups at six times, about a steep trend. `row` gives a time and the noise, or NaN to skip it.
Observations two_groups(Index subjects, const std::function<std::pair<double, double>(Index, double)>& row) {
  std::vector<double> times;
  std::vector<double> values;
  std::vector<std::string> ids;
  std::vector<std::string> groups;
  for (Index s = 0; s < subjects; ++s) {
    for (const double planned : {0, 1, 2, 3, 4, 5}) {
      const auto [t, noise] = row(s, planned);
      times.push_back(t);
      values.push_back(t * t / 3 + noise);
      ids.push_back(std::to_string(s));
      groups.emplace_back(s % 2 == 0 ? "a" : "b");
    }
  }
  Observations data{{to_vector(times), to_vector(values)}, {"t", {"x"}}, {}};
  data.label(Labels::of("id", ids), Labels::of("group", groups), {});
  return data;
}

std::vector<double> adjusted_p(const Observations& data, bool means_only = false) {
  Notes notes;
  return test_groups(data, {.permutations = 99, .means_only = means_only}, notes)["p_adjusted"].values;
}

std::vector<cgm::Reading> trace_of(const std::vector<std::pair<double, Index>>& runs) {
  std::vector<cgm::Reading> readings;
  std::int64_t time = 0;
  for (const auto& [glucose, steps] : runs) {
    for (Index i = 0; i < steps; ++i, time += 300) {
      if (glucose > 0) readings.push_back({time, glucose});
    }
  }
  return readings;
}

}  // namespace

TEST_CASE("the test of groups sees a change of shape that the means hide, and says when") {
  Rng rng(1);
  const Observations data = two_groups(200, [&](Index s, double t) {
    const double two_modes = (rng.uniform() < 0.5 ? -0.95 : 0.95) + 0.312 * rng.normal();
    return std::pair(t, s % 2 == 1 && t >= 3 ? two_modes : rng.normal());
  });
  const std::vector<double> p = adjusted_p(data);
  CHECK(p[0] == 0.01);
  CHECK(std::min({p[1], p[2], p[3]}) > 0.05);
  CHECK(std::max({p[4], p[5], p[6]}) <= 0.05);
  CHECK(adjusted_p(data, true)[0] > 0.05);
}

TEST_CASE("the test of groups keeps its level for dependent rows and for groups at different times") {
  const int design = GENERATE(0, 1, 2);
  Index rejected = 0;
  for (Index replicate = 0; replicate < 20; ++replicate) {
    Rng rng(replicate);
    const Matrix levels = rng.normal_matrix(24, 1);
    const Observations data = two_groups(24, [&](Index s, double planned) {
      const auto late = static_cast<double>(s % 2);
      const double t = design == 0 ? planned : design == 1 ? planned + late / 2 : 2 * late + 4 * rng.uniform();
      return std::pair(t, 2 * levels(s, 0) + rng.normal());
    });
    rejected += adjusted_p(data)[0] <= 0.05 ? 1 : 0;
  }
  CAPTURE(design);
  CHECK(rejected <= 4);  // A test at 5% rejects more often than this with a chance of 0.003.
}

TEST_CASE("the test of groups does not depend on the order of rows, on units or on threads") {
  Rng rng(2);
  Observations data = two_groups(16, [&](Index, double t) { return std::pair(t, rng.normal()); });
  const std::vector<double> first = adjusted_p(data);
  data = data.select(rng.permutation(data.series.size()));
  data.series.x *= 1e6;
  set_threads(1);
  CHECK(adjusted_p(data) == first);
  set_threads(0);
}

TEST_CASE("strata remove a difference that only the sites make") {
  Rng rng(3);
  const auto site = [](Index s) { return (s % 2 == 1) != (s % 10 < 2) ? 1 : 0; };
  Observations data = two_groups(60, [&](Index s, double t) { return std::pair(t, 3 * site(s) + rng.normal()); });
  CHECK(adjusted_p(data)[0] == 0.01);
  std::vector<std::string> sites;
  for (const Index s : data.subjects.of_row) sites.push_back(std::to_string(site(s)));
  data.strata = Labels::of("site", sites);
  CHECK(adjusted_p(data)[0] > 0.05);
  data.strata = data.groups;
  check_refused([&] { (void)adjusted_p(data); }, "only one group");
  const Observations apart =
      two_groups(20, [&](Index s, double t) { return std::pair(t + 6.0 * static_cast<double>(s % 2), 0.0); });
  check_refused([&] { (void)adjusted_p(apart); }, "cannot be told from a change over time");
}

TEST_CASE("groups share the components of mmdfit, and a saved model gives the same numbers") {
  Rng rng(4);
  const Observations data =
      two_groups(20, [&](Index s, double t) { return std::pair(t, 4.0 * static_cast<double>(s % 2) + rng.normal()); });
  Notes notes;
  const Model model = fit(find_method("mmdfit"), data, {.settings = {{"components", "5"}}}, notes);
  const Model loaded = deserialise_model(serialise_model(model));
  CHECK(serialise_model(loaded) == serialise_model(model));
  const Model a = loaded.only("a");
  const Model b = loaded.only("b");
  for (Index s = 0; s < 5; ++s) CHECK(a.components(0)[s].means == b.components(5)[s].means);
  CHECK(std::abs(b.at(2)->quantile(to_vector({0.5}))[0] - a.at(2)->quantile(to_vector({0.5}))[0] - 4) < 1.5);
  CHECK(loaded.only("b").subjects().names.size() == 10);
  check_refused([&] { (void)loaded.at(2); }, "choose one");
}

TEST_CASE("shrunk curves are nearer the truth than the windows' own weights") {
  Rng rng(5);
  std::vector<CurveTargets> subjects;
  std::vector<Vector> truths;
  const Vector times = Vector::LinSpaced(10, 0, 1);
  for (Index s = 0; s < 40; ++s) {
    truths.emplace_back(0.4 + 0.08 * rng.normal() + 0.2 * times.array());
    const Vector seen = truths.back() + 0.08 * rng.normal_matrix(10, 1);
    Matrix weights(2, 10);
    weights << seen.transpose(), 1 - seen.transpose().array();
    subjects.push_back({times, weights, Vector::Ones(10)});
  }
  const CohortPrior prior(subjects);
  double squares = 0;
  for (Index s = 0; s < 40; ++s)
    squares += (prior.shrunk(subjects[s]).weights.row(0).transpose() - truths[s]).squaredNorm() / 400;
  CHECK(std::sqrt(squares) < 1.3 * 0.08 / std::sqrt(10));  // Near the error of a subject's mean about a known trend.
}

TEST_CASE("the test of whole curves finds the measure that differs, with windows missing") {
  Rng rng(6);
  std::array<std::vector<Matrix>, 2> arms;
  for (Index s = 0; s < 60; ++s) {
    Matrix curve = rng.normal_matrix(2, 6);
    curve.row(1).array() += static_cast<double>(s % 2);
    curve.col(rng.below(6)).setConstant(NAN);
    arms[s % 2].push_back(curve);
  }
  const CurveTest test = test_curves(arms[1], arms[0], {}, {.permutations = 99});
  CHECK(test.p[0] == 0.01);
  CHECK(test.p_adjusted[1] > 0.05);
  CHECK(test.p_adjusted[2] == 0.01);
}

TEST_CASE("regressions and adjusted p have their closed forms") {
  const Matrix design{{1, 0, 2}, {1, 0, 2}, {1, 0, 2},
                      {1, 1, 2}, {1, 1, 2}, {1, 1, 2}};  // The last column adds nothing.
  const Vector outcome = to_vector({1, 2, 3, 4, 6, 8});
  const Coefficient difference = linear_coefficient(design, outcome, 1);
  CHECK(gap(to_vector({difference.estimate, difference.error, difference.freedom}),
            to_vector({4, std::sqrt(5.0 / 3), 4})) < 1e-12);
  CHECK(std::isnan(linear_coefficient(design, outcome, 2).estimate));
  const Coefficient ratio = rate_coefficient(design, outcome, to_vector({1, 1, 1, 2, 2, 2}), 1);
  const double dispersion = (2.0 / 2 + 8.0 / 6) / 4;
  CHECK(gap(to_vector({ratio.estimate, ratio.error}),
            to_vector({std::log(1.5), std::sqrt(dispersion * (1.0 / 6 + 1.0 / 18))})) < 1e-8);
  CHECK(std::isnan(rate_coefficient(design, to_vector({1, 2, 3, 0, 0, 0}), Vector::Ones(6), 1).estimate));
  CHECK(gap(holm_adjusted(to_vector({0.04, 0.01, 0.03})), to_vector({0.06, 0.03, 0.06})) < 1e-15);
}

TEST_CASE("an episode needs 15 minutes to start and to end, and a long gap ends it") {
  const auto found = [](const std::vector<std::pair<double, Index>>& runs, Index rule = 0) {
    const cgm::EpisodeCount count =
        cgm::RegularTrace(trace_of(runs), cgm::RangeLimits::mg_dl).episodes(cgm::episode_rules[rule]);
    return std::pair(count.episodes, count.minutes);
  };
  using Found = std::pair<Index, double>;
  CHECK(found({{100, 5}, {69, 2}, {70, 5}}) == Found(0, 0));
  CHECK(found({{100, 5}, {60, 3}, {100, 2}, {60, 1}, {100, 3}, {60, 3}}) == Found(2, 45));
  CHECK(found({{100, 9}, {60, 3}, {0, 8}, {60, 3}}) == Found(1, 70));
  CHECK(found({{100, 9}, {60, 3}, {0, 9}, {60, 3}}) == Found(2, 30));
  CHECK(found({{60, 24}, {100, 3}}, 2) == Found(0, 0));
  CHECK(found({{60, 25}, {100, 3}}, 2) == Found(1, 125));
  CHECK(cgm::best_wear(trace_of({{100, 7 * 288}, {0, 7 * 288}, {100, 288}})) == 50);
}

}  // namespace driftmix
