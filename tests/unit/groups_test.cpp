#include "core/model/model_file.hpp"
#include "core/model/subject_curves.hpp"
#include "driftmix/assess.hpp"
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

}  // namespace driftmix
