#include "analysis/groups/value_tests.hpp"

#include "analysis/groups/p_values.hpp"
#include "analysis/groups/permutation_test.hpp"
#include "analysis/groups/prepared_design.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/base/value_notes.hpp"
#include "core/data/censoring.hpp"
#include "core/math/statistics.hpp"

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

/// The correlation of two columns, in its standard errors for independent rows.
double evidence_of_link(Vector a, Vector b) {
  a.array() -= a.mean();
  b.array() -= b.mean();
  return std::abs(a.dot(b)) * std::sqrt(static_cast<double>(a.size())) / std::max(a.norm() * b.norm(), 1e-300);
}

/// Whether value `k` helps to decide which rows have value `j`, and so the groups have it in different shares.
bool is_selected_by(const Observations& data, Index j, Index k) {
  const Series& rows = data.series;
  Vector has = Vector::Zero(rows.size());
  has(observed_rows(rows, j)).setOnes();
  const Indices seen = observed_rows(rows, k);
  const Vector is_high = (rows.x(seen, k).array() > sample_quantile(rows.x(seen, k), 0.5)).cast<double>();
  const Vector is_low = (rows.x(seen, k).array() < sample_quantile(rows.x(seen, k), 0.5)).cast<double>();
  const auto is_uneven = [&](const Indices& group) {
    Vector is_member = Vector::Zero(rows.size());
    is_member(group).setOnes();
    return evidence_of_link(has, is_member) > 2;
  };
  return evidence_of_link(has(seen), is_high - is_low) > 3.5 && std::ranges::any_of(data.groups.rows(), is_uneven);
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
  Vector as_seen = p;  // Of those whose own later visits were imputed.
  parallel_for(dim, [&](Index j) {
    const Observations one = only_value(data, j);
    if (one.groups.size() < 2) return;
    try {
      Notes unheard;
      const Observations whole = with_later_visits(one, options.seed, unheard);
      std::tie(statistics[j], p[j]) = tested_alone(whole, options, dim);
      if (whole.series.size() > one.series.size()) as_seen[j] = tested_alone(one, options, dim).second;
    } catch (const InputError&) {
      p[j] = NAN;  // Its rows share no stratum, or are too few.
    }
  });

  constexpr double level = 0.05;
  const auto note = [&](const Indices& values, const char* text) {
    std::vector<std::string> names;
    for (const Index j : values) names.push_back(fmt::format("'{}'", excerpt(data.columns.named_for(dim).values[j])));
    if (!names.empty()) notes.push_back(fmt::format(fmt::runtime(text), first_few(names, 10)));
  };
  const auto differing = [&] {
    adjusted = holm_adjusted(p);
    return indices_where(dim, [&](Index j) { return adjusted[j] <= level; });
  };
  note(indices_where(dim, [&](Index j) { return std::isnan(p[j]); }),
       "too few rows of two groups have {} to test that alone");
  const Indices suspects = differing();
  Indices selected;
  for (const Index j : suspects) {
    const auto selects = [&](Index k) { return k != j && is_selected_by(data, j, k); };
    if (std::ranges::any_of(suspects, selects)) selected.push_back(j);
  }
  p(selected).setConstant(NAN);
  note(selected, "there is no p-value for {}, as another value that differs decides where it is measured");
  note(differing(), "the groups differ in {}, with an adjusted p-value of at most 0.05");
  const Indices stopped = indices_where(
      dim, [&](Index j) { return as_seen[j] * static_cast<double>(dim) <= level && adjusted[j] > level; });
  note(stopped,
       "warning: {} differs only by who stops being measured; the overall p-value allows for that, but those of the "
       "times do not");
  is_joint_test_misled = !stopped.empty();
}

double ValueTests::combined_with(double joint_p) const {
  if (adjusted.array().isNaN().all()) return joint_p;
  if (is_joint_test_misled) return adjusted.minCoeff<Eigen::PropagateNumbers>();
  return std::min({2 * joint_p, 2 * adjusted.minCoeff<Eigen::PropagateNumbers>(), 1.0});
}

}  // namespace driftmix
