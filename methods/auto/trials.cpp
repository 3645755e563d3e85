#include "methods/auto/trials.hpp"

#include "core/base/parallel.hpp"
#include "core/data/dependence.hpp"

namespace driftmix {
namespace {

Vector joined(const std::vector<Vector>& parts) {
  std::vector<double> all;
  for (const Vector& part : parts) all.insert(all.end(), part.begin(), part.end());
  return to_vector(all);
}

Vector log_densities_of(const Process& process, const Series& rows) {
  constexpr double lowest = -1e6;
  Vector logs(rows.size());
  for (const Indices& own : rows_by_context(rows))
    logs(own) = process.given(rows.context(own[0]))->logpdf(rows.x(own, Eigen::indexing::all));
  return logs.unaryExpr([](double value) { return value > lowest ? value : lowest; });
}

}  // namespace

std::vector<Fold> folds_of_rows(const Series& sorted, std::uint64_t seed) {
  constexpr Index least_rows = 20;
  constexpr Index most_folds = 5;
  constexpr double enough_rows = 1000;  // Independent ones, to weigh a few candidates.
  if (sorted.size() < least_rows) return {};
  Snapshots data = group_automatically(sorted);
  if (count(rows_by_subject(sorted)) < 3) data.rows.subject.clear();
  const Index folds = std::min(most_folds, count(rows_by_subject(data.rows)));
  Rng rng(seed, "folds of auto");
  const Indices fold_of = assign_folds(data, folds, rng);
  const double wanted = enough_rows * design_effect(data.rows);
  std::vector<Fold> result;
  for (Index fold = 0, scored = 0; fold < folds && static_cast<double>(scored) < wanted; ++fold) {
    result.push_back(split_off(data.rows, rows_in_fold(fold_of, fold)));
    scored += result.back().test.size();
  }
  return result;
}

std::vector<Fold> folds_of_times(const Series& sorted) {
  constexpr Index least_times = 4;
  constexpr Index most_times = 8;
  constexpr Index least_rows_each = 20;
  const std::vector<Indices> times = rows_by_time(sorted.t);
  if (count(times) < least_times || count(times) > most_times || sorted.size() < least_rows_each * count(times))
    return {};
  Indices fold_of(sorted.size(), -1);
  for (Index i = 1; i + 1 < count(times); ++i) {
    for (const Index row : times[i]) fold_of[row] = i % 2;
  }
  return {split_off(sorted, rows_in_fold(fold_of, 0)), split_off(sorted, rows_in_fold(fold_of, 1))};
}

Fit Candidate::fit(FitTask task) const {
  task.request.settings = settings;
  task.notes = nullptr;
  return with_warps(standardised(*method), warps)(task);
}

std::vector<CrossFit> cross_fit(const std::vector<Candidate>& candidates, const std::vector<Fold>& folds,
                                const FitTask& task) {
  const Index n = count(folds);
  std::vector<ProcessPtr> fits(candidates.size() * folds.size());
  std::vector<Vector> scores(fits.size());
  parallel_for(count(fits), [&](Index i) {
    FitTask own{folds[i % n].train, task.support, task.request, nullptr};
    own.request.seed += static_cast<std::uint64_t>(1 + i % n);  // Different starts make a better average.
    try {
      fits[i] = candidates[i / n].fit(own).process;
      scores[i] = log_densities_of(*fits[i], folds[i % n].test);
    } catch (const InputError&) {  // Such as a column that is constant in this fold.
      fits[i] = nullptr;
    }
  });
  std::vector<CrossFit> result;
  for (Index c = 0; c < count(candidates); ++c) {
    const std::vector<ProcessPtr> own(fits.begin() + c * n, fits.begin() + (c + 1) * n);
    if (std::ranges::count(own, nullptr) > 0) continue;
    result.push_back({candidates[c], own, joined({scores.begin() + c * n, scores.begin() + (c + 1) * n})});
  }
  return result;
}

Vector test_weights(const std::vector<Fold>& folds) {
  std::vector<Vector> weights(folds.size());
  std::ranges::transform(folds, weights.begin(), [](const Fold& fold) { return fold.test.w; });
  return joined(weights);
}

}  // namespace driftmix
