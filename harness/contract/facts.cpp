// The part of the contract on what a user can say about the data.
#include "core/data/series.hpp"
#include "harness/contract/checker.hpp"

namespace driftmix {
namespace {

Model fit_observed(const ContractChecker& checker, const Observations& data) {
  Notes unheard;
  return fit(checker.method, data, checker.request, unheard);
}

Labels numbered_labels(const char* column, Index rows, const std::function<Index(Index)>& number) {
  std::vector<std::string> cells(rows);
  for (Index row = 0; row < rows; ++row) cells[row] = std::to_string(number(row));
  return Labels::of(column, cells);
}

void check_bounds(ContractChecker checker) {
  constexpr double bound = 1;
  Series& data = checker.data;
  data.x = data.x.cwiseMax(bound);
  checker.request.support = {Interval{bound, HUGE_VAL}};
  const auto model = checker.fitted(" (bounds)", data, [&] { return fit(checker.method, data, checker.request); });
  if (!model) return;
  const DistributionPtr now = model->at(4.1);
  const Vector on_bound = Vector::Constant(1, bound);
  checker.check("no mass lies beyond a bound", 0, [&] {
    Rng rng(5);
    return now->cdf(on_bound.array() - 1e-9)[0] + (now->sample(2000, rng).array() < bound).cast<double>().mean();
  });
  checker.check("a point mass is the CDF's step", 1e-9,
                [&] { return largest_error(now->pdf(on_bound) - now->cdf(on_bound)); });
  checker.check("a point mass has the share of its rows", 0.02, [&] {
    const double share = (data.x.array() == bound).cast<double>().mean();
    return std::abs(model->pdf(data.t, on_bound.replicate(data.size(), 1)).mean() - share);
  });
}

void check_period(ContractChecker checker) {
  constexpr double period = 8;
  const Series& data = checker.data;
  checker.request.period = period;
  const auto model = checker.fitted(" (period)", data, [&] { return fit(checker.method, data, checker.request); });
  if (!model) return;
  checker.check("every cycle is the same", 0, [&] {
    return largest_error(model->logpdf(data.t.array() + 3 * period, data.x) - model->logpdf(data.t, data.x));
  });
  checker.check("a cycle has no jump where it closes", 1e-3, [&] {
    const double seam = model->scaling().start;
    return largest_error(model->at(seam - 1e-5)->pdf(data.x) - model->at(seam + 1e-5)->pdf(data.x));
  });
}

void check_subjects(const ContractChecker& checker) {
  constexpr Index subjects = 23;
  Observations data{checker.data};
  data.label(numbered_labels("id", data.series.size(), [](Index row) { return row % subjects; }), {}, {});
  const auto model = checker.fitted(" (subjects)", data.series, [&] { return fit_observed(checker, data); });
  if (!model) return;
  checker.check("the names and the order of subjects do not matter", 1e-9, [&] {
    data.label(numbered_labels("id", data.series.size(), [](Index row) { return subjects - row % subjects; }), {}, {});
    return model_gap(*model, fit_observed(checker, data.select(Rng(9).permutation(data.series.size()))), data.series);
  });
}

void check_groups_apart(const ContractChecker& checker) {
  constexpr double shift = 20;
  const Series& first = checker.data;
  Observations data{joined(first, {first.t, first.x.array() + shift})};
  data.label({}, numbered_labels("arm", data.series.size(), [&](Index row) { return row / first.size(); }), {});
  const Series rows = Groups::of(data.groups).placed(data);
  const auto model = checker.fitted(" (groups)", rows, [&] { return fit_observed(checker, data); });
  if (!model) return;
  checker.check("each group has the distribution of its own rows", 0.05, [&] {
    const Vector between = Vector::Constant(1, first.x.mean() + shift / 2);
    return 1 - (model->given({4.1, 0})->cdf(between) - model->given({4.1, 1})->cdf(between))[0];
  });
}

void check_row_weights(const ContractChecker& checker) {
  const Series& data = checker.data;
  const Vector counts = Vector::NullaryExpr(data.size(), [](Index row) { return static_cast<double>(row % 4); });
  const auto fit_with = [&](const Vector& weights) {
    return fit(checker.method, {data.t, data.x, weights}, checker.request);
  };
  checker.check("counts as weights give what the repeated rows give", 0, [&] {
    Indices repeated;
    for (Index row = 0; row < data.size(); ++row) repeated.insert(repeated.end(), row % 4, row);
    return model_gap(fit_with(counts), fit(checker.method, data.select(repeated), checker.request), data);
  });
  checker.check("the scale of relative weights does not matter", 0,
                [&] { return model_gap(fit_with(counts / 4), fit_with(counts / 64), data); });
}

}  // namespace

void check_facts_of_data(const ContractChecker& checker) {
  check_bounds(checker);
  check_period(checker);
  check_subjects(checker);
  check_groups_apart(checker);
  check_row_weights(checker);
}

}  // namespace driftmix
