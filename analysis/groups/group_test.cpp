#include "analysis/groups/group_test.hpp"

#include "analysis/groups/differences.hpp"
#include "analysis/groups/p_values.hpp"
#include "analysis/groups/permutation_test.hpp"
#include "analysis/groups/prepared_design.hpp"
#include "analysis/groups/value_tests.hpp"
#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/data/covariates.hpp"
#include "core/io/outputs.hpp"

namespace driftmix {
namespace {

constexpr double usual_level = 0.05;
constexpr Index most_paired_groups = 10;

void check_groups(const Observations& data, const GroupTestOptions& options) {
  constexpr Index most_tested_groups = 100;
  check_range("permutations", options.permutations, 19, most_test_permutations);
  if (data.groups.empty()) throw InputError("a test needs {}", option_name("group"));
  if (data.groups.size() < 2 || data.groups.size() > most_tested_groups) {
    throw InputError("column '{}' has {} value(s), and a test takes 2 to {} groups", excerpt(data.groups.column),
                     data.groups.size(), most_tested_groups);
  }
  const Series& rows = data.series;
  if (!rows.t.allFinite() || !rows.x.allFinite()) throw InputError("the rows hold NaN or infinity");
  if (!(rows.w.minCoeff() > 0) || (data.subjects.empty() && rows.w.minCoeff() < rows.w.maxCoeff()))
    throw InputError(
        "a test takes unequal weights only if they are above zero, and with {}; remove the copies or leave out the "
        "weights to compare the rows as they were sampled, or give {} if they count different people",
        option_name("subject"), option_name("weight_kind", "counts"));
}

void narrate_design(const GroupDesign& design, const Observations& data, Notes& notes) {
  if (design.windows.empty()) {
    throw InputError(
        "no stretch of time has two rows or subjects from each of two groups, so a difference between "
        "the groups cannot be told from a change over time; {} pools more times",
        option_name("window"));
  }
  Index left_out = design.rows.size();
  for (const GroupDesign::Window& window : design.windows) left_out -= window.size();
  if (left_out > 0) notes.push_back(fmt::format("left out {} rows at times where there is no other group", left_out));
  Indices sizes(design.groups);
  for (const GroupDesign::Unit& unit : design.units) ++sizes[unit.group];
  for (Index g = 0; g < design.groups; ++g) {
    if (sizes[g] < 2)
      notes.push_back(
          fmt::format("warning: group '{}' has one row or subject, too few to compare", excerpt(data.groups.names[g])));
  }
  if (design.pooled)
    notes.push_back(
        fmt::format("compared the groups in {} windows of time, about a smooth trend", design.windows.size()));
  if (design.paired && !data.subjects.empty()) {
    notes.push_back(fmt::format("most values of '{}' are in several groups, so groups are compared within each of them",
                                excerpt(data.subjects.column)));
  }
}

Observations rows_to_test(const Observations& data, const GroupTestOptions& options, Notes& notes) {
  check_groups(data, options);
  const Index partial = data.series.size() - count(data.series.complete_rows());
  if (partial > 0)
    notes.push_back(
        fmt::format("{} of {} rows lack some values, and count for the others", partial, data.series.size()));
  return with_later_visits(data, options.seed, notes);
}

GroupDesign narrated_design(const Observations& data, const GroupTestOptions& options, Notes& notes) {
  GroupDesign design = prepared_design(data, options, notes);
  narrate_design(design, data, notes);
  return design;
}

PermutationTest test_design(const GroupDesign& design, const GroupTestOptions& options) {
  return {design, {design, options.means_only, options.seed}, options.permutations, options.seed};
}

Frame test_table(const GroupDesign& design, const PermutationTest& test, const ValueTests& values,
                 const Columns& columns) {
  const Index tested = values.p.size();
  const auto value = [&](const std::string& text) { return std::vector<std::string>(tested > 0 ? 1 : 0, text); };
  Frame table("scope", "t", "statistic", "p", "p_adjusted", value("value"));
  const double overall = values.combined_with(test.p);
  table.row("overall", Frame::missing, test.statistic, overall, overall, value(""));
  for (Index w = 0; w < count(design.windows); ++w) {
    table.row("time", columns.time_cell(design.windows[w].t), test.window_statistic[w], test.window_p[w],
              test.window_p_adjusted[w], value(""));
  }
  for (Index j = 0; j < tested; ++j)
    table.row("value", Frame::missing, values.statistics[j], values.p[j], values.adjusted[j],
              columns.named_for(tested).values[j]);
  return table;
}

/// The three values that differ most clearly, which a report shows.
Indices shown_values(const ValueTests& values) {
  constexpr Index most_shown = 3;
  Indices shown = all_indices(std::max<Index>(values.p.size(), 1));
  if (count(shown) <= most_shown) return shown;
  std::ranges::stable_sort(shown, {}, [&](Index j) {
    return std::isnan(values.p[j]) ? std::pair(HUGE_VAL, 0.0) : std::pair(values.p[j], -values.statistics[j]);
  });
  shown.resize(most_shown);
  return shown;
}

struct PairOfGroups {
  Index first;
  Index second;
  double statistic = NAN;
  double p = NAN;
  std::vector<double> times{};  ///< At which the two differ.

  void take(const GroupDesign& design, const PermutationTest& found) {
    statistic = found.statistic;
    p = found.p;
    for (Index w = 0; w < count(design.windows); ++w) {
      if (found.window_p_adjusted[w] <= usual_level) times.push_back(design.windows[w].t);
    }
  }

  void test(const Observations& data, const std::vector<Indices>& members, const GroupTestOptions& options) {
    Indices rows = members[first];
    rows.insert(rows.end(), members[second].begin(), members[second].end());
    try {
      Notes unheard;
      const GroupDesign design =
          prepared_design(with_later_visits(data.select(rows), options.seed, unheard), options, unheard);
      if (!design.windows.empty()) take(design, test_design(design, options));
    } catch (const InputError&) {
      p = NAN;  // These two share no stratum, or too few subjects.
    }
  }
};

std::vector<PairOfGroups> test_pairs(const Observations& data, const GroupTestOptions& options, Notes& notes) {
  if (data.groups.size() > most_paired_groups) {
    notes.push_back(fmt::format("pairs are tested only for up to {} groups", most_paired_groups));
    return {};
  }
  const std::vector<Indices> members = data.groups.rows();
  std::vector<PairOfGroups> pairs;
  for (Index a = 0; a < data.groups.size(); ++a) {
    for (Index b = a + 1; b < data.groups.size(); ++b)
      pairs.emplace_back(PairOfGroups{a, b}).test(data, members, options);
  }
  return pairs;
}

Frame pair_table(const std::vector<PairOfGroups>& pairs, const Observations& data) {
  Frame table("group", "other", "statistic", "p", "p_adjusted", "first_time", "last_time");
  const Vector adjusted = holm_adjusted(Vector::NullaryExpr(count(pairs), [&](Index i) { return pairs[i].p; }));
  for (Index i = 0; i < count(pairs); ++i) {
    const PairOfGroups& pair = pairs[i];
    const bool timed = adjusted[i] <= usual_level && !pair.times.empty();
    table.row(data.groups.names[pair.first], data.groups.names[pair.second], pair.statistic, pair.p, adjusted[i],
              data.columns.time_cell(timed ? pair.times.front() : NAN),
              data.columns.time_cell(timed ? pair.times.back() : NAN));
  }
  return table;
}

/// Those of `contrast` for some values, at plain times. A value that cannot be fitted is left out.
Frame contrasts_of(const Observations& data, const Indices& shown, const GroupTestOptions& options, Notes& notes) {
  std::vector<std::string> values;
  std::vector<Frame> tables;
  for (const Index j : data.groups.size() <= most_paired_groups ? shown : Indices()) {
    Observations one = only_value(data, j);
    const FitRequest request{.seed = options.seed, .columns = one.columns};
    one.columns = {.time = "t", .covariates = data.columns.covariates};
    try {
      Notes unheard;
      tables.push_back(contrast(find_method("auto"), one, request, {.p = to_vector({0.1, 0.5, 0.9})}, unheard));
      values.push_back(data.columns.values[j]);
    } catch (const InputError& error) {
      notes.push_back(
          fmt::format("the report has no contrasts of '{}': {}", excerpt(data.columns.values[j]), error.what()));
    }
  }
  return tables.empty() ? Frame("value", "group", "other", "t", "p", "difference", "lower", "upper")
                        : stack_frames("value", values, tables);
}

}  // namespace

Frame test_groups(const Observations& data, const GroupTestOptions& options, Notes& notes) {
  const Observations whole = rows_to_test(data, options, notes);
  const GroupDesign design = narrated_design(whole, options, notes);
  const PermutationTest test = test_design(design, options);
  return test_table(design, test, {whole, options, notes}, data.columns);
}

ResultFolder examine_groups(const Observations& data, const GroupTestOptions& options, const Json& build,
                            Notes& notes) {
  const Observations whole = rows_to_test(data, options, notes);
  const GroupDesign design = narrated_design(whole, options, notes);
  const WindowFeatures features(design, false, options.seed);
  const PermutationTest test = options.means_only
                                   ? test_design(design, options)
                                   : PermutationTest(design, features, options.permutations, options.seed);
  const ValueTests values(whole, options, notes);
  const Indices shown = shown_values(values);
  std::vector<PairOfGroups> pairs;
  if (data.groups.size() == 2) {
    pairs.emplace_back(PairOfGroups{0, 1}).take(design, test);
    pairs[0].p = values.combined_with(test.p);
  } else {
    pairs = test_pairs(data, options, notes);
  }
  const std::vector<std::string> covariates = names_of(data.columns.covariates);
  return {{{"test", test_table(design, test, values, data.columns)},
           {"pairs", pair_table(pairs, data)},
           {"differences", difference_table(design, features, data, shown)},
           {"centiles", group_centile_table(design, data, shown)},
           {"contrasts", contrasts_of(data, shown, options, notes)}},
          {{"format", test_results},
           {"version", 1},
           {"builds", Json::array({build})},
           {"time", data.columns.time},
           {"dated", data.columns.dated},
           {"clock", data.columns.clock},
           {"group", data.groups.column},
           {"groups", data.groups.names},
           {"subject", data.subjects.column},
           {"serial", design.overlap > 1},
           {"covariates", covariates},
           {"permuted", test.is_permuted},
           {"strata", data.strata.column},
           {"permutations", options.permutations},
           {"seed", options.seed}}};
}

}  // namespace driftmix
