#include "harness/run/metrics.hpp"

#include <numeric>

#include "analysis/scoring/distances.hpp"
#include "core/data/snapshots.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

template <class Body>
auto blaming(const std::string& metric, Body body) {
  try {
    return body();
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("in the metric '{}', {}", metric, error.what()));
  }
}

/// A metric takes no weights, so rows that have some are drawn by them.
Series equally_weighted(const Series& rows, Rng& rng) {
  if (rows.w.isConstant(rows.w[0], 0)) return rows;
  const Vector odds = running_sum(rows.w);
  Indices drawn(rows.size());
  std::ranges::generate(drawn, [&] { return rng.pick(odds); });
  Series even = rows.select(drawn);
  even.w.setOnes();
  return even;
}

}  // namespace

Metrics::Metrics(const std::map<std::string, ScriptCall>& scripts, Index dim) {
  for (const auto& script : scripts) {
    scripts_[script.first] = blaming(script.first, [&] {
      return std::make_unique<Conversation>(script.second, std::vector{std::to_string(dim)}, dim);
    });
  }
}

void Metrics::add(double t, const Matrix& draws, const Matrix& truth) {
  for (const auto& script : scripts_)
    sums_[script.first] += blaming(script.first, [&] { return script.second->score(t, draws, truth); });
  ++times_;
}

void Metrics::add(const Model& model, const Holdout& holdout) {
  if (empty()) return;
  Rng rng(holdout.request.seed, "metrics");
  const auto score = [&](double t, const Series& part, bool forecast) {
    const Series complete = part.select(part.complete_rows());
    if (complete.size() == 0) return;
    const Series rows = equally_weighted(complete, rng);
    add(t, draws_like(model, rows, rows.size(), forecast, rng), rows.x);
  };
  const bool forecasts_only = std::ranges::all_of(holdout.left_out, &LeftOutTime::forecast);
  for (const LeftOutTime& time : holdout.left_out) {
    if (time.forecast == forecasts_only) score(time.time, holdout.test.select(time.rows), time.forecast);
  }
  if (!holdout.left_out.empty()) return;
  const Snapshots snapshots = group_automatically(holdout.test.sorted());
  for (Index i = 0; i < snapshots.size(); ++i) {
    Indices own(snapshots.length(i));
    std::iota(own.begin(), own.end(), snapshots.bounds[i]);
    score(snapshots.times[i], snapshots.rows.select(own), false);
  }
}

NamedScores Metrics::means() const {
  NamedScores found;
  for (const auto& [name, sum] : sums_) {
    if (std::isfinite(sum)) found[name] = sum / times_;
  }
  return found;
}

}  // namespace driftmix
