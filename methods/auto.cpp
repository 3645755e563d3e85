// Steady curves of location, scale and skew, from which flexible methods depart as far as held-out rows support them.
#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/data/dependence.hpp"
#include "core/math/statistics.hpp"
#include "core/wrappers/average.hpp"
#include "methods/auto/dynamics.hpp"
#include "methods/auto/several.hpp"
#include "methods/auto/stacking.hpp"
#include "methods/auto/trials.hpp"

namespace driftmix {
namespace {

/// A row for each member, and a column for each time.
struct WeightsOverTime {
  Vector times;
  Matrix weights;
  Vector usual;      ///< Where the rows are.
  Vector between{};  ///< Between a few snapshots, if they differ there.
};

/// Held-out rows say nothing of a member where there are no rows, so in a gap or at a sparse end it gives way to the
/// first.
WeightsOverTime fading(const Vector& weights, const Series& sorted) {
  constexpr Index points = 65;
  constexpr double least_reach = 0.03;
  constexpr double few_rows = 3;
  const std::vector<Indices> days = rows_by_time(sorted.t);
  if (weights[steady_curves] == 1 || days.size() < 2) return {Vector::Zero(1), weights, weights};
  const Vector steps =
      Vector::NullaryExpr(count(days) - 1, [&](Index i) { return sorted.t[days[i + 1][0]] - sorted.t[days[i][0]]; });
  const double reach = std::max(sample_quantile(steps, 0.5), least_reach);
  WeightsOverTime result{Vector::LinSpaced(points, 0, 1), Matrix(weights.size(), points), weights};
  for (Index i = 0; i < points; ++i) {
    const double near = (-((sorted.t.array() - result.times[i]) / reach).square() / 2).exp().sum();
    const double lost = std::exp(-near / few_rows);
    result.weights.col(i) = (1 - lost) * weights + lost * Vector::Unit(weights.size(), steady_curves);
  }
  return result;
}

/// The weights `observed` at each snapshot, and `between` halfway to the next.
WeightsOverTime alternating(const Vector& observed, const Vector& between, const Series& sorted) {
  const std::vector<Indices> snapshots = rows_by_time(sorted.t);
  const Index points = 2 * count(snapshots) - 1;
  WeightsOverTime result{Vector(points), between.replicate(1, points), observed, between};
  for (Index i = 0; i < points; i += 2) {
    result.times[i] = sorted.t[snapshots[i / 2][0]];
    result.weights.col(i) = observed;
    if (i > 0) result.times[i - 1] = (result.times[i - 2] + result.times[i]) / 2;
  }
  return result;
}

class Chooser {
 public:
  explicit Chooser(const FitTask& task) : task_(task), members_(Members::with_evident_warps(task)) {}

  [[nodiscard]] Fit fit() const {
    const RowFolds design = folds_of_rows(task_.rows, members_.curves(), task_.request.seed);
    CrossFit trial = cross_fit(task_, members_.warps(), design.folds);
    const auto steady = [&](const char* reason, Index tried) {
      const FitReport choice = report(fmt::format("{} alone, as {}", member_names[steady_curves], reason), tried);
      return with_evident_drift(task_, members_, steady_curves, {members_.fit(steady_curves), choice});
    };
    if (trial.rows.size() == 0) return steady("the rows are too few to judge others by", 1);
    const Vector weights = weights_of(trial);
    if (weights[steady_curves] == 1) return steady("no other did clearly better", member_count);
    if (design.hides_times) trial.fits.assign(member_count, {});  // They would blur the times that they lack.
    const WeightsOverTime found = weights_over_time(weights);
    Index best_between = 0;
    (found.between.size() > 0 ? found.between : found.usual).maxCoeff(&best_between);
    return with_evident_drift(task_, members_, Member{best_between}, averaged(trial, found));
  }

 private:
  [[nodiscard]] Vector weights_of(const CrossFit& trial) const {
    return evident_weights(trial.log_densities, trial.rows, design_effect(task_.rows),
                           members_.curves().has_day_effects);
  }

  /// What fits a few snapshots best need not fill the gaps best, so there the weights come from leaving out whole
  /// times.
  [[nodiscard]] WeightsOverTime weights_over_time(const Vector& observed) const {
    const CrossFit across = cross_fit(task_, members_.warps(), folds_of_times(task_.rows));
    if (across.rows.size() == 0) return fading(observed, task_.rows);
    // Members that disagree about a gap would only blur it, so the best one fills it.
    constexpr double steady_share = 0.01;
    Index best = 0;
    weights_of(across).maxCoeff(&best);
    Vector between = (1 - steady_share) * Vector::Unit(member_count, best);
    between[steady_curves] += steady_share;
    return alternating(observed, between, task_.rows);
  }

  /// A flexible member's fit to all rows, averaged half and half with its fits to the folds, which cost nothing more
  /// and steady it.
  [[nodiscard]] ProcessPtr bagged(Member member, std::vector<ProcessPtr> fits) const {
    if (member == steady_curves || fits.empty()) return members_.fit(member);
    Vector weights = Vector::Ones(count(fits) + 1);
    weights[count(fits)] = static_cast<double>(fits.size());
    fits.push_back(members_.fit(member));
    return average(fits, Vector::Zero(1), weights / weights.sum());
  }

  [[nodiscard]] Fit averaged(const CrossFit& trial, const WeightsOverTime& found) const {
    const Indices kept = indices_where(member_count, [&](Index k) { return found.weights.row(k).maxCoeff() > 0; });
    std::vector<std::string> shares;
    for (const Index k : kept) {
      shares.push_back(fmt::format("{} {:.0f}%", member_names[k], 100 * found.usual[k]));
      if (found.between.size() > 0) shares.back() += fmt::format(" ({:.0f}% between times)", 100 * found.between[k]);
    }
    std::vector<ProcessPtr> processes(kept.size());
    Progress progress("final fits of auto", count(kept), task_.seconds_of_silence());
    parallel_for(count(kept), [&](Index i) {
      processes[i] = bagged(Member{kept[i]}, trial.fits[kept[i]]);
      progress.advance();
    });
    return {average(processes, found.times, found.weights(kept, Eigen::indexing::all)),
            report(fmt::format("the average of {}", fmt::join(shares, ", ")), member_count)};
  }

  [[nodiscard]] FitReport report(const std::string& members, Index tried) const {
    std::string text;
    for (std::size_t j = 0; j < members_.warps().size(); ++j) {
      const Warp& warp = members_.warps()[j];
      if (warp.interval.is_bounded())
        text += fmt::format("{} of '{}', ", transform_name(warp.power), task_.request.columns.values[j]);
    }
    return {{}, fmt::format("chose {}{}{}", text, text.empty() ? "" : "and ", members), static_cast<int>(tried)};
  }

  const FitTask& task_;
  Members members_;
};

const Registration registration{
    {.name = "auto",
     .summary = "Infers bounds and a transform, fits steady curves, and adds flexible methods where they do better.",
     .fit = nullptr,
     .needs_snapshots = false,
     .estimator = [](const FitTask& task) { return Chooser(task).fit(); },
     .of_several_values = fit_several_values,
     .infers_bounds = true}};

}  // namespace
}  // namespace driftmix
