// The level and the power of `driftmix test`, beside the same test of means.
#include "analysis/groups/group_test.hpp"
#include "benchmarks/validate/validate.hpp"
#include "core/base/parallel.hpp"
#include "core/io/csv_writer.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::validate {
namespace {

/// Rows about a steep, curved trend whose spread grows. Each design changes one part of this.
struct TwoGroups {
  const char* name;
  std::array<Index, 2> subjects{30, 30};
  double subject_deviation = 0;  ///< Zero makes all rows independent, and the test is told of no subjects.
  /// The time of a visit, from 0 to 1, or NaN if it is missed.
  std::function<double(Index group, double planned, Rng&)> time = [](Index, double planned, Rng&) { return planned; };
  /// The second group's noise; the first one's is standard Gaussian.
  std::function<double(double t, Rng&)> noise = [](double, Rng& rng) { return rng.normal(); };
  Index rows_of_first = 1;  ///< At each visit.

  [[nodiscard]] Observations draw(Rng& rng) const {
    constexpr Index visits = 11;
    std::vector<double> times;
    std::vector<double> values;
    std::vector<std::string> groups;
    std::vector<std::string> ids;
    for (Index s = 0; s < subjects[0] + subjects[1]; ++s) {
      const Index group = s < subjects[0] ? 0 : 1;
      const double level = subject_deviation * rng.normal();
      for (Index k = 0; k < visits * (group == 0 ? rows_of_first : 1); ++k) {
        const double t = time(group, static_cast<double>(k % visits) / (visits - 1), rng);
        if (std::isnan(t)) continue;
        times.push_back(t);
        values.push_back(3 * std::sin(5 * t) + (1 + t) * (level + (group == 0 ? rng.normal() : noise(t, rng))));
        groups.push_back(std::to_string(group));
        ids.push_back(std::to_string(s));
      }
    }
    Observations data{{to_vector(times), to_vector(values)}, {"t", {"x"}}, {}};
    data.label(subject_deviation > 0 ? Labels::of("id", ids) : Labels(), Labels::of("group", groups), {});
    return data;
  }
};

double by_turns(Index group, double planned, Rng& /*rng*/) {
  return std::lround(10 * planned) % 2 == group ? planned : NAN;
}
double early_or_late(Index group, double /*planned*/, Rng& rng) {
  return 0.3 * static_cast<double>(group) + 0.7 * rng.uniform();
}
double dropping_out(Index group, double planned, Rng& rng) {
  return group == 1 && rng.uniform() < 0.7 * planned ? NAN : planned;
}

std::vector<TwoGroups> two_group_designs() {
  const auto shifted = [](double by) { return [by](double, Rng& rng) { return rng.normal() + by; }; };
  return {{.name = "none: independent rows"},
          {.name = "none: repeated measures", .subject_deviation = 1},
          {.name = "none: 50 subjects with 8 rows a visit, and 12 with one",
           .subjects = {50, 12},
           .subject_deviation = 0.5,
           .rows_of_first = 8},
          {.name = "none: one group misses more and more visits", .subject_deviation = 1, .time = dropping_out},
          {.name = "none: groups are seen early and late", .subject_deviation = 1, .time = early_or_late},
          {.name = "none: groups are seen by turns", .subjects = {200, 200}, .time = by_turns},
          {.name = "a shift of 0.25 deviations", .noise = shifted(0.25)},
          {.name = "a shift of 0.75, with repeated measures", .subject_deviation = 1, .noise = shifted(0.75)},
          {.name = "a shift of 0.5, with groups seen by turns", .time = by_turns, .noise = shifted(0.5)},
          {.name = "a shift of 1 at one time",
           .noise = [](double t, Rng& rng) { return rng.normal() + (t == 0.5 ? 1 : 0); }},
          {.name = "a spread that is 1.3 times as wide", .noise = [](double, Rng& rng) { return 1.3 * rng.normal(); }},
          {.name = "skew, at equal mean and variance",
           .noise = [](double, Rng& rng) { return -std::log(rng.uniform()) - 1; }},
          {.name = "two modes, at equal mean and variance", .noise = [](double, Rng& rng) {
             return (rng.uniform() < 0.5 ? -0.9 : 0.9) + std::sqrt(0.19) * rng.normal();
           }}};
}

}  // namespace

std::string groups(Index replicates) {
  constexpr double level = 0.05;
  CsvWriter table("difference", "replicates", "rejected", "rejected_se", "some_time", "means_rejected");
  for (const TwoGroups& design : two_group_designs()) {
    std::array<std::vector<double>, 3> rejected;
    rejected.fill(std::vector<double>(replicates));
    parallel_for(replicates, [&](Index r) {
      Rng rng(r, design.name);
      const Observations data = design.draw(rng);
      Notes unheard;
      const std::vector<double> p =
          test_groups(data, {.permutations = 199, .seed = rng.bits()}, unheard)["p_adjusted"].values;
      const Frame means = test_groups(data, {.permutations = 199, .seed = rng.bits(), .means_only = true}, unheard);
      rejected[0][r] = p[0] <= level ? 1 : 0;
      rejected[1][r] = *std::min_element(p.begin() + 1, p.end()) <= level ? 1 : 0;
      rejected[2][r] = means["p"].values[0] <= level ? 1 : 0;
    });
    const Estimate overall = estimate_mean(rejected[0]);
    table.row(design.name, replicates, overall.mean, overall.error, estimate_mean(rejected[1]).mean,
              estimate_mean(rejected[2]).mean);
  }
  return table.text();
}

}  // namespace driftmix::validate
