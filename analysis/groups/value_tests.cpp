#include "analysis/groups/value_tests.hpp"

#include "analysis/groups/p_values.hpp"
#include "analysis/groups/permutation_test.hpp"
#include "analysis/groups/prepared_design.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/base/value_notes.hpp"
#include "core/data/censoring.hpp"

namespace driftmix {
namespace {

/// Most values are settled by a few permutations. One that may matter after the adjustment gets as many as that needs.
std::pair<double, double> tested_alone(const Observations& one, const GroupTestOptions& options, Index values) {
  constexpr Index few_permutations = 199;
  constexpr double settled = 0.1;
  constexpr double least_adjusted = 0.005;
  constexpr double few_reaching = 5;
  Notes unheard;
  const GroupDesign design = prepared_design(one, options, unheard);
  if (design.windows.empty()) return {NAN, NAN};
  const WindowFeatures features(design, options.means_only, options.seed);
  PermutationTest test(design, features, std::min(few_permutations, options.permutations), options.seed);
  if (test.p < settled && options.permutations > few_permutations)
    test = {design, features, options.permutations, options.seed};
  const Index many = std::min(static_cast<Index>(static_cast<double>(values) / least_adjusted), most_test_permutations);
  if (many > options.permutations && test.p <= few_reaching / static_cast<double>(options.permutations + 1))
    test = {design, features, many, options.seed};
  return {test.statistic, test.p};
}

}  // namespace

Observations only_value(const Observations& data, Index j) {
  Observations one = data;
  one.series = data.series.with_values({j});
  one.columns.values = {data.columns.named_for(data.series.dim()).values[j]};
  one.columns.discrete.clear();
  return one.select(observed_rows(data.series, j));
}

ValueTests::ValueTests(const Observations& data, const GroupTestOptions& options, Notes& notes) {
  const Index dim = data.series.dim();
  if (dim == 1) return;
  p = statistics = Vector::Constant(dim, NAN);
  parallel_for(dim, [&](Index j) {
    const Observations one = only_value(data, j);
    try {
      if (one.groups.size() > 1) std::tie(statistics[j], p[j]) = tested_alone(one, options, dim);
    } catch (const InputError&) {
      p[j] = NAN;  // Its rows share no stratum, or are too few.
    }
  });
  adjusted = holm_adjusted(p);

  constexpr double level = 0.05;
  std::vector<std::string> differing;
  std::vector<std::string> untested;
  const Columns columns = data.columns.named_for(dim);
  for (Index j = 0; const std::string& name : columns.values) {
    if (std::isnan(p[j])) untested.push_back(fmt::format("'{}'", excerpt(name)));
    if (adjusted[j++] <= level) differing.push_back(fmt::format("'{}'", excerpt(name)));
  }
  if (!untested.empty())
    notes.push_back(fmt::format("too few rows of two groups have {} to test that alone", first_few(untested)));
  if (!differing.empty())
    notes.push_back(fmt::format("the groups differ in {}, with an adjusted p-value of at most {}",
                                first_few(differing, 10), level));
}

double ValueTests::combined_with(double joint_p) const {
  if (adjusted.array().isNaN().all()) return joint_p;
  return std::min({2 * joint_p, 2 * adjusted.minCoeff<Eigen::PropagateNumbers>(), 1.0});
}

}  // namespace driftmix
