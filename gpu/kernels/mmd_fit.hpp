#pragma once

#include "core/math/active_set.hpp"
#include "core/model/stopping_rule.hpp"
#include "gpu/kernels/mmd_terms.hpp"
#include "methods/mmd/formulas.hpp"
#include "methods/mmd/layout.hpp"

namespace driftmix::gpu {

/// A whole `MmdAlternation` with its early stopping. A thread takes one component at one time, or one time's QP. The
/// QPs are in double precision, as they decide which weights are exactly zero.
struct MmdFit {
  Rows rows;
  Rows held_out;
  PerTime<Real> widths;
  Mixture<Real> start;
  ComponentLayout layout;
  const Real* variance_floor;
  Real least_share;
  double ridge;
  double rate;
  bool balanced;
  int steps;
  StoppingRule stopping;
  Mixture<Real> best;  ///< The result, by first coordinate, with weights for each time.

  Mixture<Real> now;
  Real* values;  ///< The parameters, their gradient and Adam's two moments.
  Real* floors;
  Real* factors;
  Real* slopes;  ///< By the mean and covariance, for each time and component.
  double* qps;   ///< `qp_size()` for each time.
  Index* free;   ///< For each time and component.
  PerTime<double> importance{};

  /// The overlaps with and without the ridge, the cross terms, the weights, and the solver's work.
  [[nodiscard]] DRIFTMIX_PORTABLE Index qp_size() const { return 2 * k() * (k() + 1) + ActiveSet::work_size(k()); }
  [[nodiscard]] DRIFTMIX_PORTABLE Index slope_size() const { return rows.d * (rows.d + 1); }
  [[nodiscard]] DRIFTMIX_PORTABLE Index parameters() const { return k() * layout.size(); }

  DRIFTMIX_PORTABLE void run(const Block& block) {
    StoppingRule rule = stopping;
    AdamRule<Real> adam;
    begin(block);
    int step = 0;
    for (bool first = true; first || (step < steps && !rule.exhausted()); first = false) {
      const int last = std::min(step + mmd::round_steps, steps);
      for (; step < last; ++step) descend(block, adam);
      solve_weights(block, false);
      block.each(k(), [&](Index s) { now.update_root(s); });
      if (rule.improves(held_out_score(block, now, 1, held_out), step) || first) keep(block);
    }
    block.once([&] { stopping = rule; });
  }

 private:
  [[nodiscard]] DRIFTMIX_PORTABLE Index k() const { return start.groups; }

  DRIFTMIX_PORTABLE void unpack(Index s) const {
    const Index d = rows.d;
    layout.unpack(values + s * layout.size(), floors + s * d, now.mean(s), factors + s * d * d, now.covariance(s));
  }

  DRIFTMIX_PORTABLE void begin(const Block& block) {
    const Index d = rows.d;
    block.split(2 * parameters(), [&](Index i) { values[2 * parameters() + i] = 0; });
    block.each(k(), [&](Index s) {
      Real* work = factors + s * d * d;
      mmd::set_floor(start.covariance(s), d, least_share, variance_floor, work, floors + s * d);
      for (Index entry = 0; entry < d * d; ++entry) work[entry] = start.covariance(s)[entry];
      layout.pack(start.mean(s), work, floors + s * d, values + s * layout.size());
      unpack(s);
    });
    solve_weights(block, true);
    block.once([&] { mmd::average_importance(importance.data(), observed_times, balanced); });
  }

  DRIFTMIX_PORTABLE void solve_weights(const Block& block, bool first) {
    const Index square = k() * k();
    block.each(observed_times * k(), [&](Index task) {
      const Index time = task / k();
      const Index s = task % k();
      double* overlaps = qps + time * qp_size();
      MmdTerms terms(now, s, widths[time]);
      overlaps[2 * square + s] = terms.cross(rows.snapshot(time), rows.length(time), [](const Real*, Real) {});
      for (Index r = 0; r <= s; ++r) overlaps[s * k() + r] = overlaps[r * k() + s] = terms.overlap(r);
    });
    block.each(observed_times, [&](Index time) {
      double* overlaps = qps + time * qp_size();
      double* ridged = overlaps + square;
      double* cross = ridged + square;
      double* weights = cross + k();
      for (Index entry = 0; entry < square; ++entry) ridged[entry] = overlaps[entry];
      mmd::add_ridge(ridged, k(), [&](Index) { return ridge; });
      if (first) mmd::first_weights(cross, k(), weights);
      ActiveSet{k(), ridged, cross, weights + k(), free + time * k()}.solve(weights);
      for (Index s = 0; s < k(); ++s) now.weights[time * k() + s] = static_cast<Real>(weights[s]);
      const double relative_rows =
          static_cast<double>(rows.length(time) * observed_times) / static_cast<double>(rows.size());
      if (first) importance[time] = mmd::importance(relative_rows, overlaps, weights, k());
    });
  }

  DRIFTMIX_PORTABLE void descend(const Block& block, AdamRule<Real>& adam) const {
    const Index d = rows.d;
    block.each(observed_times * k(), [&](Index task) {
      const Index time = task / k();
      Real* own = slopes + task * slope_size();
      for (Index entry = 0; entry < slope_size(); ++entry) own[entry] = 0;
      if (now.weights[task] == 0) return;
      MmdTerms(now.after(time), task % k(), widths[time])
          .differentiate(rows.snapshot(time), rows.length(time), static_cast<Real>(importance[time]), own, own + d);
    });
    const Index per_time = k() * slope_size();
    block.each(per_time, [&](Index entry) {
      for (Index time = 1; time < observed_times; ++time) slopes[entry] += slopes[time * per_time + entry];
    });
    adam.next_step(rate);
    Real* gradient = values + parameters();
    block.each(k(), [&](Index s) {
      Real* by_covariance = slopes + s * slope_size() + d;
      for (Index j = 0; j < d; ++j) {
        for (Index l = 0; l < j; ++l) by_covariance[j * d + l] = by_covariance[l * d + j];
      }
      layout.pull_back(factors + s * d * d, by_covariance - d, by_covariance, gradient + s * layout.size());
      for (Index i = s * layout.size(); i < (s + 1) * layout.size(); ++i)
        adam.update(values[i], gradient[i], values[2 * parameters() + i], values[3 * parameters() + i]);
      unpack(s);
    });
  }

  DRIFTMIX_PORTABLE void keep(const Block& block) const {
    const Index d = rows.d;
    block.each(k(), [&](Index s) {
      Index place = 0;  // Written so that NaN, too, gives each component a place of its own.
      const auto key = [&](Index r) { return std::isnan(*now.mean(r)) ? 0 : *now.mean(r); };
      for (Index r = 0; r < k(); ++r) place += key(r) < key(s) || (key(r) == key(s) && r < s) ? 1 : 0;
      for (Index j = 0; j < d; ++j) best.mean(place)[j] = now.mean(s)[j];
      for (Index entry = 0; entry < d * d; ++entry) best.covariance(place)[entry] = now.covariance(s)[entry];
      best.update_root(place);
      for (Index time = 0; time < observed_times; ++time)
        best.weights[time * k() + place] = now.weights[time * k() + s];
    });
  }
};

}  // namespace driftmix::gpu
