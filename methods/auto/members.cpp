#include "methods/auto/members.hpp"

#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"
#include "core/wrappers/placed.hpp"
#include "methods/maf.hpp"
#include "methods/moving.hpp"
#include "methods/smooth.hpp"
#include "methods/smooth/process.hpp"

namespace driftmix {

Members::Members(const FitTask& task, Warps warps) : warps_(std::move(warps)) {
  const Series warped = warp_rows(task.rows, warps_).sorted();
  scaling_ = Scaling::of(warped, task.request.columns.values);
  problem_ = pose_scaled(smooth_method(), warped, scaling_, task.request, nullptr);
  problem_.seconds_of_silence = task.seconds_of_silence();
  curves_ = fit_location_scale(problem_.all.rows, problem_.variance_floor);
  for (Index j = 0; j < warped.dim(); ++j) {
    const Vector slopes = task.rows.x.col(j).unaryExpr([&](double x) { return warps_[j].slope(x); });
    curves_.log_likelihood += (slopes / scaling_.spread[j]).array().log().matrix().dot(task.rows.w);
  }
  trend_ = std::async(std::launch::deferred, &Trend::of, curves_, warps_, scaling_);
}

Members Members::with_evident_warps(const FitTask& task) {
  std::vector<Warps> candidates;
  for (const double power : tried_powers) candidates.push_back(warps_of_power(task.rows, task.support, power));
  if (std::ranges::none_of(task.support, &Interval::is_bounded)) return {task, candidates[0]};
  if (task.rows.dim() > 1) candidates.push_back(likeliest_warps(task.rows, task.support));

  std::vector<std::optional<Members>> fits(candidates.size());
  parallel_for(count(fits), [&](Index k) { fits[k].emplace(task, candidates[k]); });
  std::vector<WarpEvidence> found;
  for (const std::optional<Members>& fit : fits) {
    const LocationScaleFit& curves = fit.value().curves_;
    found.push_back({curves.log_likelihood, curves.complexity, curves.design_effect});
  }
  const Vector chances = chances_of_warps(found);

  constexpr double certain = 0.95;
  if (Index best = 0; chances.maxCoeff(&best) > certain) return fits[best].value();
  Warps warps = candidates[0];
  for (std::size_t j = 0; j < warps.size(); ++j) {
    const double power = chances.dot(Vector::NullaryExpr(count(fits), [&](Index k) { return candidates[k][j].power; }));
    warps[j].power = std::round(100 * power) / 100;
  }
  return {task, warps};
}

Matrix Members::standardise(const Matrix& x) const {
  return scaling_.standardise(warp_rows({Vector::Zero(x.rows()), x}, warps_).x);
}

ProcessPtr Members::restored(const Method& method, ProcessPtr standard) const {
  const std::optional<Trend> trend = standard->forecasts() ? std::nullopt : std::optional(trend_.get());
  return unwarp(place(method.name, scaling_, std::move(standard), trend), warps_);
}

ProcessPtr Members::fit(Member member) const {
  const auto fitted = [&](const Method& method, const Settings& settings) {
    return restored(method, method.fit(problem_, Options(method.options, settings)).process);
  };
  const bool is_single = problem_.dim() == 1;
  switch (member) {
    case steady_curves:
      return restored(smooth_method(), smooth_process(curves_, trend_.get()));
    case shaped_curves:
      return restored(smooth_method(),
                      smooth_process(curves_, trend_.get(), fit_residual_mixture(problem_, curves_, 1)));
    case moving_mixture:
      return fitted(moving_method(), is_single ? Settings{{"search", "quick"}, {"jumps", "none"}} : Settings());
    case mixture_flow:
      return fitted(maf_mog_method(), {{"hidden", is_single ? "32" : "64"}, {"layers", is_single ? "1" : "5"}});
  }
  throw std::logic_error("auto has no such member");
}

}  // namespace driftmix
