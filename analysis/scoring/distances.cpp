#include "analysis/scoring/distances.hpp"

#include "analysis/scoring/sample_scores.hpp"
#include "core/data/censoring.hpp"

namespace driftmix {
namespace {

constexpr Index usual_draws = 5000;

/// All of `rows`, or `most` of them at random.
Series at_most(const Series& rows, Index most, Rng& rng) {
  if (rows.size() <= most) return rows;
  Indices chosen = rng.permutation(rows.size());
  chosen.resize(most);
  return rows.select(chosen);
}

}  // namespace

Matrix draws_like(const Model& model, const Series& rows, Index n, bool forecast, Rng& rng) {
  const double last = forecast && !model.is_periodic() ? model.scaling().end : HUGE_VAL;
  Matrix draws(n, rows.dim());
  double share = 0;
  Index done = 0;
  for (const Indices& own : rows_by_context(rows)) {
    share += rows.w(own).sum() / rows.w.sum();
    const Index wanted = std::lround(share * static_cast<double>(n)) - done;
    if (wanted == 0) continue;
    const double t = rows.t[own[0]];
    Context context = rows.context(own[0]).at(std::min(t, last));
    context.ahead = std::max(t - last, 0.0);
    draws.middleRows(done, wanted) = model.given(context)->sample(wanted, rng);
    done += wanted;
  }
  if (!draws.allFinite()) throw std::runtime_error(fmt::format("the fit gives NaN at t = {}", rows.t[0]));
  return clipped_to_limits(draws.cwiseMax(-1e100).cwiseMin(1e100), rows);
}

Distances distances_at(const Model& model, const Holdout& holdout, const LeftOutTime& left_out) {
  constexpr Index most_repeats = 4;
  constexpr Index enough_draws = 2000;  // Large samples vary little, and take long.
  const Series tested = holdout.test.select(left_out.rows);
  const Series all = tested.select(tested.complete_rows());
  const Index n = holdout.draws.value_or(std::min(all.size(), usual_draws));
  Distances found{left_out.time, left_out.forecast};
  for (Index repeat = 0; repeat < most_repeats && all.size() > 0 && repeat * n < enough_draws; ++repeat) {
    Rng rng(holdout.request.seed, "transport", repeat);
    const Series chosen = at_most(all, n, rng);
    const PointCloud rows{clipped_to_limits(chosen.x, chosen) * holdout.unit.asDiagonal(), chosen.w};
    const PointCloud draws{draws_like(model, chosen, n, left_out.forecast, rng) * holdout.unit.asDiagonal()};
    found.repeats[Distances::wasserstein].push_back(transport_cost(rows, draws, GroundCost::distance));
    found.repeats[Distances::wasserstein2].push_back(
        std::sqrt(transport_cost(rows, draws, GroundCost::squared_distance)));
    if (const double mmd = squared_mmd(rows, draws); !std::isnan(mmd)) found.repeats[Distances::mmd].push_back(mmd);
  }
  return found;
}

Json Distances::save() const { return {{"time", time}, {"forecast", forecast}, {"repeats", repeats}}; }

Distances Distances::load(const Json& saved) { return {saved.at("time"), saved.at("forecast"), saved.at("repeats")}; }

}  // namespace driftmix
