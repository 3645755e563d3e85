// The level and the power of `driftmix test`, beside the same test of means.
#include "analysis/groups/group_test.hpp"
#include "core/base/parallel.hpp"
#include "core/io/csv_writer.hpp"
#include "core/math/statistics.hpp"
#include "harness/benchmarks/validate/validate.hpp"

namespace driftmix::validate {
namespace {

/// Rows about a steep, curved trend whose spread grows. Each design changes some parts of this.
struct TwoGroups {
  std::string name;
  std::array<Index, 2> subjects{30, 30};
  double subject_deviation = 0;  ///< Zero makes all rows independent, and the test is told of no subjects.
  /// The time of a visit, from 0 to 1, or NaN if it is missed.
  std::function<double(Index group, double planned, Rng&)> time = [](Index, double planned, Rng&) { return planned; };
  /// The second group's noise; the first one's is standard Gaussian.
  std::function<double(double t, Rng&)> noise = [](double, Rng& rng) { return rng.normal(); };
  Index rows_of_first = 1;  ///< At each visit.
  Index visits = 11;
  double leaving = 0;  ///< The share of the second group that leaves for good after each visit.
  double autocorrelation = 0;
  double white_share = 0;    ///< Of the variance of a serial series.
  double day_deviation = 0;  ///< Of an error that all rows of one planned visit share.
  double confounding = 0;    ///< How far a covariate, which moves the values, differs between the groups.
  /// What is recorded of a value.
  std::function<double(double x)> recorded = [](double x) { return x; };
  /// For each group, the chance that a subject leaves after a visit at which it lay above the trend.
  std::array<double, 2> leaving_if_high{};
  bool names_rows = false;  ///< Independent rows get a subject each.

  [[nodiscard]] Observations draw(Rng& rng) const {
    std::vector<std::array<double, 3>> rows;  // The time, the value and the covariate.
    std::vector<std::string> groups;
    std::vector<std::string> ids;
    const Vector days = day_deviation > 0 ? Vector(day_deviation * rng.normal_matrix(visits, 1)) : Vector::Zero(visits);
    for (Index s = 0; s < subjects[0] + subjects[1]; ++s) {
      const Index group = s < subjects[0] ? 0 : 1;
      add_subject(group, days, rows, rng);
      groups.resize(rows.size(), std::to_string(group));
      ids.resize(rows.size(), std::to_string(s));
    }
    const Matrix table = Matrix::NullaryExpr(count(rows), 3, [&](Index i, Index j) { return rows[i][j]; });
    Observations data{{table.col(0), table.col(1)}, {"t", {"x"}}, {}};
    if (confounding > 0) data.series.covariates = table.col(2);
    if (confounding > 0) data.columns.covariates = {{"c"}};
    data.label(subject_deviation > 0 || names_rows ? Labels::of("id", ids) : Labels(), Labels::of("group", groups), {});
    return data;
  }

  void add_subject(Index group, const Vector& days, std::vector<std::array<double, 3>>& rows, Rng& rng) const {
    const double covariate = confounding > 0 ? rng.normal() + confounding * static_cast<double>(group) : 0;
    const double level = subject_deviation * rng.normal() + covariate;
    double state = autocorrelation > 0 ? rng.normal() : 0;
    for (Index k = 0; k < visits * (group == 0 ? rows_of_first : 1); ++k) {
      if (k > 0 && group == 1 && leaving > 0 && rng.uniform() < leaving) return;
      if (autocorrelation > 0)
        state = autocorrelation * state + std::sqrt(1 - autocorrelation * autocorrelation) * rng.normal();
      const double t =
          time(group, static_cast<double>(k % visits) / static_cast<double>(std::max<Index>(visits - 1, 1)), rng);
      if (std::isnan(t)) continue;
      double own = group == 0 ? rng.normal() : noise(t, rng);
      if (autocorrelation > 0) own = std::sqrt(1 - white_share) * state + std::sqrt(white_share) * own;
      rows.push_back({t, recorded(3 * std::sin(5 * t) + (1 + t) * (level + own) + days[k % visits]), covariate});
      if (leaving_if_high[group] > 0 && level + own > 0 && rng.uniform() < leaving_if_high[group]) return;
    }
  }
};

auto by_turns(Index visits) {
  return [visits](Index group, double planned, Rng&) {
    return std::lround(static_cast<double>(visits - 1) * planned) % 2 == group ? planned : NAN;
  };
}
double early_or_late(Index group, double /*planned*/, Rng& rng) {
  return 0.3 * static_cast<double>(group) + 0.7 * rng.uniform();
}
double dropping_out(Index group, double planned, Rng& rng) {
  return group == 1 && rng.uniform() < 0.7 * planned ? NAN : planned;
}
auto shifted(double by) {
  return [by](double, Rng& rng) { return rng.normal() + by; };
}

/// Each kind of tied or skewed values, under each way of seeing the groups at different times.
void add_tied_designs(std::vector<TwoGroups>& designs) {
  const std::vector<std::pair<std::string, double (*)(double)>> kinds{
      {"small counts", [](double x) { return std::floor(std::exp(x / 4 + 0.5)); }},
      {"scores from 0 to 4", [](double x) { return std::clamp(std::round(x / 2 + 2), 0.0, 4.0); }},
      {"yes or no", [](double x) { return x > 0 ? 1.0 : 0.0; }},
      {"amounts with zeros", [](double x) { return std::max(x + 1, 0.0); }},
      {"skewed amounts", [](double x) { return std::exp(x / 2); }}};
  for (const auto& [kind, recorded] : kinds) {
    const std::string name = "none: " + kind;
    designs.push_back({.name = name + ", by turns", .time = by_turns(20), .visits = 20, .recorded = recorded});
    designs.push_back({.name = name + ", by turns in groups of 200",
                       .subjects = {200, 200},
                       .time = by_turns(11),
                       .recorded = recorded});
    designs.push_back(
        {.name = name + ", early and late", .subject_deviation = 1, .time = early_or_late, .recorded = recorded});
  }
}

void add_leaving_designs(std::vector<TwoGroups>& designs) {
  for (const auto& [first, second] : {std::pair<Index, Index>(30, 30), {100, 100}, {12, 50}, {50, 12}}) {
    for (const double leaving : {0.1, 0.3, 0.5}) {
      const std::string name =
          fmt::format("none: {} subjects stay, and {} lose {}% a visit", first, second, 100 * leaving);
      designs.push_back({.name = name, .subjects = {first, second}, .subject_deviation = 1, .leaving = leaving});
    }
  }
}

void add_selective_designs(std::vector<TwoGroups>& designs) {
  for (const Index size : {15, 50, 200}) {
    for (const std::array<double, 2>& chances : {std::array{0.0, 0.1}, {0.0, 0.4}, {0.2, 0.6}}) {
      const std::string name =
          fmt::format("none: of {} subjects a group, {}% and {}% of the high ones leave at each visit", size,
                      100 * chances[0], 100 * chances[1]);
      designs.push_back(
          {.name = name, .subjects = {size, size}, .subject_deviation = 1, .visits = 6, .leaving_if_high = chances});
    }
  }
  designs.push_back({.name = "none: counts, of which the high ones leave one group",
                     .subjects = {80, 80},
                     .subject_deviation = 1,
                     .visits = 6,
                     .recorded = [](double x) { return std::floor(std::exp(x / 4 + 0.5)); },
                     .leaving_if_high = {0, 0.4}});
  designs.push_back({.name = "a shift of 0.75, while the high ones leave that group",
                     .subjects = {50, 50},
                     .subject_deviation = 1,
                     .noise = shifted(0.75),
                     .visits = 6,
                     .leaving_if_high = {0, 0.4}});
}

void add_separate_people(std::vector<TwoGroups>& designs) {
  const auto any_age = [](Index, double, Rng& rng) { return rng.uniform(); };
  const auto in_midlife = [](double t, Rng& rng) {
    return rng.normal() + 0.5 * std::exp(-std::pow((t - 0.5) / 0.15, 2));
  };
  designs.push_back({.name = "none: 1000 separate people", .subjects = {500, 500}, .time = any_age, .visits = 1});
  for (const bool names_rows : {false, true}) {
    designs.push_back({.name = fmt::format("a shift of 0.5 in midlife, in 1000 separate people{}",
                                           names_rows ? " who are named" : ""),
                       .subjects = {500, 500},
                       .time = any_age,
                       .noise = in_midlife,
                       .visits = 1,
                       .names_rows = names_rows});
  }
}

void add_serial_designs(std::vector<TwoGroups>& designs) {
  for (const Index visits : {15, 50, 100, 500, 2000}) {
    for (const double rho : {0.2, 0.5, 0.9, 0.98}) {
      const std::string name = fmt::format("none: two series of {}, with autocorrelation {}", visits, rho);
      designs.push_back({.name = name, .subjects = {1, 1}, .visits = visits, .autocorrelation = rho});
    }
  }
  designs.push_back({.name = "none: two series of 1000, half slow waves and half noise",
                     .subjects = {1, 1},
                     .visits = 1000,
                     .autocorrelation = 0.95,
                     .white_share = 0.5});
  designs.push_back({.name = "none: two series of 500, by turns",
                     .subjects = {1, 1},
                     .time = by_turns(1000),
                     .visits = 1000,
                     .autocorrelation = 0.9});
}

std::vector<TwoGroups> two_group_designs() {
  std::vector<TwoGroups> designs{
      {.name = "none: independent rows"},
      {.name = "none: repeated measures", .subject_deviation = 1},
      {.name = "none: 50 subjects with 8 rows a visit, and 12 with one",
       .subjects = {50, 12},
       .subject_deviation = 0.5,
       .rows_of_first = 8},
      {.name = "none: one group misses more and more visits", .subject_deviation = 1, .time = dropping_out},
      {.name = "none: groups are seen early and late", .subject_deviation = 1, .time = early_or_late},
      {.name = "none: groups are seen by turns", .subjects = {200, 200}, .time = by_turns(11)},
      {.name = "none: groups are seen by turns, on days with errors of their own",
       .time = by_turns(30),
       .visits = 30,
       .day_deviation = 0.7},
      {.name = "none: a covariate differs between the groups",
       .subjects = {20, 20},
       .subject_deviation = 0.5,
       .visits = 6,
       .confounding = 1},
      {.name = "a shift of 0.25 deviations", .noise = shifted(0.25)},
      {.name = "a shift of 0.75, with repeated measures", .subject_deviation = 1, .noise = shifted(0.75)},
      {.name = "a shift of 0.5, with groups seen by turns", .time = by_turns(11), .noise = shifted(0.5)},
      {.name = "a shift of 1 at one time",
       .noise = [](double t, Rng& rng) { return rng.normal() + (t == 0.5 ? 1 : 0); }},
      {.name = "a spread that is 1.3 times as wide", .noise = [](double, Rng& rng) { return 1.3 * rng.normal(); }},
      {.name = "skew, at equal mean and variance",
       .noise = [](double, Rng& rng) { return -std::log(rng.uniform()) - 1; }},
      {.name = "two modes, at equal mean and variance",
       .noise = [](double, Rng& rng) { return (rng.uniform() < 0.5 ? -0.9 : 0.9) + std::sqrt(0.19) * rng.normal(); }},
      {.name = "a shift of 1, while one group loses 30% a visit",
       .subject_deviation = 1,
       .noise = shifted(1),
       .leaving = 0.3},
      {.name = "a shift of 0.5, in two series of 2000 with autocorrelation 0.9",
       .subjects = {1, 1},
       .noise = shifted(5),
       .visits = 2000,
       .autocorrelation = 0.9,
       .white_share = 0.01}};
  add_tied_designs(designs);
  add_leaving_designs(designs);
  add_selective_designs(designs);
  add_separate_people(designs);
  add_serial_designs(designs);
  return designs;
}

/// Whether the test rejects overall, at some time, and for the means alone, and whether it refuses the data.
Eigen::Vector4d verdicts_on(const TwoGroups& design, Index replicate) {
  constexpr double level = 0.05;
  Rng rng(replicate, design.name);
  const Observations data = design.draw(rng);
  Notes unheard;
  try {
    const std::vector<double> p =
        test_groups(data, {.permutations = 199, .seed = rng.bits()}, unheard)["p_adjusted"].values;
    const Frame means = test_groups(data, {.permutations = 199, .seed = rng.bits(), .means_only = true}, unheard);
    const Eigen::Array4d least(p[0], *std::min_element(p.begin() + 1, p.end()), means["p"].values[0], 1);
    return (least <= level).cast<double>();
  } catch (const InputError&) {
    return Eigen::Vector4d::UnitW();
  }
}

}  // namespace

std::string groups(Index replicates) {
  CsvWriter table("difference", "replicates", "rejected", "rejected_se", "some_time", "means_rejected", "refused");
  for (const TwoGroups& design : two_group_designs()) {
    Matrix verdicts(replicates, 4);
    parallel_for(replicates, [&](Index r) { verdicts.row(r) = verdicts_on(design, r); });
    const Estimate overall = estimate_mean({verdicts.data(), static_cast<std::size_t>(replicates)});
    table.row(design.name, replicates, overall.mean, overall.error, Vector(verdicts.colwise().mean().tail(3)));
  }
  return table.text();
}

}  // namespace driftmix::validate
