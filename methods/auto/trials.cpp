#include "methods/auto/trials.hpp"

#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/data/dependence.hpp"

namespace driftmix {
namespace {

constexpr Index most_folds = 4;
constexpr Index least_times = 4;  // To leave some out.

/// Each fold hides some subjects and some inner times, and is tested where both are new. It is also tested on those
/// subjects at the times that it has seen, unless following each day's error would be rewarded there.
std::vector<Fold> crossed_folds(const Series& sorted, const std::vector<Indices>& times, const Indices& subject_fold,
                                bool has_day_effects) {
  Indices time_fold(sorted.size(), -1);
  for (Index i = 1; i + 1 < count(times); ++i) {
    for (const Index row : times[i]) time_fold[row] = i % most_folds;
  }
  const bool hides_subjects = sorted.has_subjects() || !has_day_effects;  // A row on its own is a subject.
  std::vector<Fold> folds;
  for (Index fold = 0; fold < most_folds; ++fold) {
    Indices train;
    Indices test;
    for (Index row = 0; row < sorted.size(); ++row) {
      const bool is_new_subject = hides_subjects && subject_fold[row] == fold;
      const bool is_new_time = time_fold[row] == fold;
      if (!is_new_subject && !is_new_time) train.push_back(row);
      if ((is_new_subject || !hides_subjects) && (is_new_time || !has_day_effects)) test.push_back(row);
    }
    if (!test.empty() && count(train) > 1) folds.push_back({sorted.select(train), sorted.select(test)});
  }
  return folds;
}

bool are_few_and_large(const std::vector<Indices>& times, Index rows) {
  constexpr Index most_times = 8;
  constexpr Index least_rows_each = 20;
  return count(times) <= most_times && rows >= least_rows_each * count(times);
}

}  // namespace

Vector log_densities_of(const Process& process, const Series& rows) {
  constexpr double lowest = -1e6;
  Vector logs(rows.size());
  for (const Indices& own : rows_by_context(rows))
    logs(own) = process.given(rows.context(own[0]))->logpdf(rows.x(own, Eigen::indexing::all));
  return logs.unaryExpr([](double value) { return value > lowest ? value : lowest; });
}

RowFolds folds_of_rows(const Series& sorted, const LocationScaleFit& curves, std::uint64_t seed) {
  constexpr double least_rows = 30;          // Independent ones, as are the next.
  constexpr double enough_rows = 1000;       // To weigh a few candidates.
  constexpr Index most_followed_times = 40;  // No member has the knots to follow each of more.
  const double dependence = design_effect(sorted);
  if (std::min(static_cast<double>(sorted.size()) / dependence, curves.independent_rows) < least_rows) return {};
  Snapshots data = group_automatically(sorted);
  if (count(rows_by_subject(sorted)) < most_folds) data.rows.subject.clear();
  Rng rng(seed, "folds of auto");
  const Indices fold_of = assign_folds(data, most_folds, rng);

  const std::vector<Indices> times = rows_by_time(sorted.t);
  const bool are_shared =
      count(times) >= least_times && count(times) <= std::min(most_followed_times, sorted.size() / 2);
  if (are_shared && !are_few_and_large(times, sorted.size()))
    return {crossed_folds(data.rows, times, fold_of, curves.has_day_effects), true};
  std::vector<Fold> result;
  for (Index fold = 0, scored = 0; fold < most_folds && static_cast<double>(scored) < enough_rows * dependence;
       ++fold) {
    result.push_back(split_off(data.rows, rows_in_fold(fold_of, fold)));
    scored += result.back().test.size();
  }
  return {result};
}

std::vector<Fold> folds_of_times(const Series& sorted) {
  const std::vector<Indices> times = rows_by_time(sorted.t);
  if (count(times) < least_times || !are_few_and_large(times, sorted.size())) return {};
  Indices fold_of(sorted.size(), -1);
  for (Index i = 1; i + 1 < count(times); ++i) {
    for (const Index row : times[i]) fold_of[row] = i % 2;
  }
  return {split_off(sorted, rows_in_fold(fold_of, 0)), split_off(sorted, rows_in_fold(fold_of, 1))};
}

CrossFit cross_fit(const FitTask& task, const Warps& warps, const std::vector<Fold>& folds) {
  std::vector<std::vector<ProcessPtr>> fits(folds.size(), std::vector<ProcessPtr>(member_count));
  std::vector<Matrix> scores(folds.size());
  Progress progress("trial fits of auto", count(folds) * member_count, task.seconds_of_silence());
  parallel_for(count(folds), [&](Index f) {
    FitTask own{folds[f].train, task.support, task.request, nullptr};
    own.request.seed += static_cast<std::uint64_t>(1 + f);  // Different starts make a better average.
    try {
      const Members members(own, warps);
      scores[f].resize(folds[f].test.size(), member_count);
      parallel_for(member_count, [&](Index k) {
        fits[f][k] = members.fit(Member{k});
        scores[f].col(k) = log_densities_of(*fits[f][k], folds[f].test);
        progress.advance();
      });
    } catch (const InputError&) {  // Such as a column that is constant in this fold.
      fits[f].clear();
    }
  });
  CrossFit result;
  for (const Index f : indices_where(count(folds), [&](Index own) { return !fits[own].empty(); })) {
    for (Index k = 0; k < member_count; ++k) result.fits[k].push_back(fits[f][k]);
    result.rows = joined(result.rows, folds[f].test);
    result.log_densities.conservativeResize(result.rows.size(), member_count);
    result.log_densities.bottomRows(scores[f].rows()) = scores[f];
  }
  return result;
}

}  // namespace driftmix
