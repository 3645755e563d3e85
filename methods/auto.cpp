// Chooses a transform and a smoothness on held-out rows, and averages the methods that earn a place there.
#include "core/base/parallel.hpp"
#include "core/data/dependence.hpp"
#include "core/model/wrappers/average.hpp"
#include "methods/auto/stacking.hpp"
#include "methods/auto/trials.hpp"
#include "methods/maf.hpp"
#include "methods/moving.hpp"
#include "methods/smooth.hpp"

namespace driftmix {
namespace {

constexpr double least_member_weight = 0.04;
constexpr double tail_guard = 0.01;  // The least weight of the first member, whose tails are heavy.

class Chooser {
 public:
  explicit Chooser(const FitTask& task)
      : task_(task), folds_(folds_of_rows(task.rows, task.request.seed)), dependence_(design_effect(task.rows)) {}

  Fit fit() {
    const Candidate plain = symmetric(likeliest_warps(task_.rows, task_.support), "1");
    std::vector<CrossFit> members = folds_.empty() ? std::vector<CrossFit>() : tried({plain});
    if (members.empty()) {
      return {plain.fit(task_).process, {{}, "fitted smooth-symmetric, as the rows are too few to choose by"}};
    }
    members[0] = best_of(members[0], other_transforms());
    const Warps warps = members[0].candidate.warps;
    members[0] = best_of(members[0], {symmetric(warps, "0.3"), symmetric(warps, "4")});
    for (CrossFit& other : tried(flexible(members[0].candidate))) members.push_back(std::move(other));
    return averaged(members);
  }

 private:
  static Candidate symmetric(const Warps& warps, const std::string& caution) {
    return {"smooth-symmetric", &smooth_method(), {{"shape", "symmetric"}, {"caution", caution}}, warps};
  }

  [[nodiscard]] std::vector<Candidate> other_transforms() const {
    if (std::ranges::none_of(task_.support, &Interval::is_bounded)) return {};
    std::vector<Candidate> candidates;
    for (const double power : {1.0, 0.5, 0.0})
      candidates.push_back(symmetric(warps_of_power(task_.rows, task_.support, power), "1"));
    return candidates;
  }

  /// The methods that can take any shape, with the transform and smoothness that `chosen` has.
  static std::vector<Candidate> flexible(const Candidate& chosen) {
    return {{"smooth", &smooth_method(), {{"caution", chosen.settings.at("caution")}}, chosen.warps},
            {"moving", &moving_method(), {}, chosen.warps},
            {"maf-mog",
             &maf_mog_method(),
             {{"hidden", "32"}, {"layers", chosen.warps.size() == 1 ? "1" : "3"}},
             chosen.warps}};
  }

  std::vector<CrossFit> tried(const std::vector<Candidate>& candidates) {
    candidates_ += static_cast<int>(candidates.size());
    return cross_fit(candidates, folds_, task_);
  }

  /// A rival must win by a little, and no single row may decide.
  CrossFit best_of(const CrossFit& holder, const std::vector<Candidate>& rivals) {
    const Vector weights = test_weights(folds_);
    CrossFit best = holder;
    double best_lead = 2 * weights.mean();
    for (CrossFit& rival : tried(rivals)) {
      const double lead =
          (rival.log_density - holder.log_density).cwiseMin(largest_say).cwiseMax(-largest_say).dot(weights);
      if (lead <= best_lead) continue;
      best_lead = lead;
      best = std::move(rival);
    }
    return best;
  }

  [[nodiscard]] Vector weights_of(const std::vector<CrossFit>& members, const std::vector<Fold>& folds) const {
    const Vector rows = test_weights(folds);
    Matrix logs(rows.size(), count(members));
    for (Index k = 0; k < logs.cols(); ++k) logs.col(k) = members[k].log_density;
    Vector weights = earned_weights(logs, rows, dependence_);
    weights = (weights.array() < least_member_weight).select(0, weights);
    weights[0] = std::max(weights[0], tail_guard);
    return weights / weights.sum();
  }

  /// A member's fit to all rows, averaged half and half with its fits to the folds, which cost nothing more and steady
  /// it.
  [[nodiscard]] ProcessPtr bagged(const CrossFit& member) const {
    std::vector<ProcessPtr> fits = member.fits;
    fits.push_back(member.candidate.fit(task_).process);
    Vector weights = Vector::Ones(count(fits));
    weights[weights.size() - 1] = static_cast<double>(member.fits.size());
    return average(fits, Vector::Zero(1), weights / weights.sum());
  }

  /// What fits the observed times best need not fill the gaps best, so between a few snapshots the weights come from
  /// leaving out whole times. Returns the times, and a column of weights for each.
  [[nodiscard]] std::pair<Vector, Matrix> weights_over_time(const std::vector<CrossFit>& members) const {
    const Vector observed = weights_of(members, folds_);
    const std::vector<Fold> gaps = folds_of_times(task_.rows);
    std::vector<Candidate> candidates;
    for (const CrossFit& member : members) candidates.push_back(member.candidate);
    const std::vector<CrossFit> across = gaps.empty() ? std::vector<CrossFit>() : cross_fit(candidates, gaps, task_);
    if (across.size() != members.size()) return {Vector::Zero(1), observed};

    const std::vector<Indices> snapshots = rows_by_time(task_.rows.t);
    Vector times(2 * count(snapshots) - 1);
    // Members that disagree about a gap would only blur it, so the best one fills it.
    const Vector shares = weights_of(across, gaps);
    Vector filler = (shares.array() == shares.maxCoeff()).cast<double>();
    filler[0] = std::max(filler[0], tail_guard);
    Matrix weights = (filler / filler.sum()).replicate(1, times.size());
    for (Index i = 0; i < count(snapshots); ++i) {
      times[2 * i] = task_.rows.t[snapshots[i][0]];
      weights.col(2 * i) = observed;
      if (i > 0) times[2 * i - 1] = (times[2 * i - 2] + times[2 * i]) / 2;
    }
    return {times, weights};
  }

  [[nodiscard]] Fit averaged(const std::vector<CrossFit>& members) const {
    const auto [times, weights] = weights_over_time(members);
    Indices kept;
    std::vector<std::string> shares;
    for (Index k = 0; k < count(members); ++k) {
      if (weights.row(k).maxCoeff() == 0) continue;
      kept.push_back(k);
      const std::string in_gaps = times.size() > 1 ? fmt::format(" ({:.0f}% between times)", 100 * weights(k, 1)) : "";
      shares.push_back(fmt::format("{} {:.0f}%{}", members[k].candidate.label, 100 * weights(k, 0), in_gaps));
    }
    std::vector<ProcessPtr> processes(kept.size());
    parallel_for(count(kept), [&](Index i) { processes[i] = bagged(members[kept[i]]); });
    const std::string choice =
        fmt::format("chose {}caution {} and the average of {}", transforms_text(members[0].candidate.warps),
                    members[0].candidate.settings.at("caution"), fmt::join(shares, ", "));
    return {average(processes, times, weights(kept, Eigen::indexing::all)), {{}, choice, candidates_}};
  }

  [[nodiscard]] std::string transforms_text(const Warps& warps) const {
    std::string text;
    for (std::size_t j = 0; j < warps.size(); ++j) {
      if (warps[j].interval.is_bounded())
        text += fmt::format("{} of '{}', ", transform_name(warps[j].power), task_.request.columns.values[j]);
    }
    return text;
  }

  const FitTask& task_;
  std::vector<Fold> folds_;
  double dependence_;
  int candidates_ = 0;
};

const Registration registration{
    {.name = "auto",
     .summary = "Infers bounds, chooses a transform and a smoothness, and averages the best methods.",
     .fit = nullptr,
     .needs_snapshots = false,
     .estimator = [](const FitTask& task) { return Chooser(task).fit(); },
     .infers_bounds = true}};

}  // namespace
}  // namespace driftmix
