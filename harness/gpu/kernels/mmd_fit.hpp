#pragma once

#include "core/estimation/stopping_rule.hpp"
#include "core/math/active_set.hpp"
#include "harness/gpu/kernels/mmd_terms.hpp"
#include "methods/mmd/formulas.hpp"
#include "methods/mmd/layout.hpp"

namespace driftmix::gpu {

/// What `MmdFit` is given, and what it finds.
struct MmdTask {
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
};

/// A whole `MmdAlternation` with its early stopping, in up to `D` dimensions. A few lanes share one component at one
/// time, and a thread takes one time's QP. The QPs are in double precision, as they decide which weights are zero.
template <int D, bool Full>
class MmdFit : public MmdTask {
 public:
  using Terms = MmdTerms<D, Full>;
  using Row = typename Terms::Row;
  using Gaussian = typename Terms::Gaussian;
  /// Two triangles of this order fill a thread's registers.
  static constexpr int blocks_at_once = Full && D > 4 ? 2 : 4;

  explicit MmdFit(const MmdTask& task = {}) : MmdTask(task) {}

  Deadline deadline;
  std::byte* overflow = nullptr;

  template <class Place>
  DRIFTMIX_PORTABLE void lay_out(Place place) {
    place(padded_, k());
    place(weights_, times * k());
    place(active_, times * k());
    place(levels_, k());
    place(factored_, k());
    place(values_, parameters());
    place(gradient_, parameters());
    place(moments_, 2 * parameters());
    place(means_, k() * d());
    place(by_means_, k() * d());
    place(floors_, k() * d());
    place(factors_, k() * d() * d());
    place(covariances_, k() * d() * d());
    place(by_covariances_, k() * d() * d());
    place(free_, times * k());
    place(slopes_, times * k());
    place(qps_, times * qp_size());
    place(rows_, rows.size());
    place(held_out_, held_out.size());
  }

  DRIFTMIX_PORTABLE void run(const Block& block) {
    begin(block);
    // The first pass only finds the starting weights. There is always a second, so that there is a state to keep.
    for (int step = 0, pass = 0; pass < 2 || (step < steps && !stopping.exhausted()); ++pass) {
      const int last = pass == 0 ? 0 : std::min(step + mmd::round_steps, steps);
      for (; step < last; ++step) descend(block);
      solve_weights(block, pass == 0);
      if (pass == 0) continue;
      const double score = held_out_score(block);
      block.once([&] { improved_ = stopping.improves(score, step) || pass == 1; });
      if (improved_) keep(block);
      if (deadline.has_passed(block)) return;
    }
    block.each(k(), [&](int s) { best.update_root(s); });
  }

 private:
  static constexpr int times = observed_times;
  static constexpr int setup_rows = 2 * D + 4;  ///< A task's factorisation and sums take about as long as these.

  [[nodiscard]] DRIFTMIX_PORTABLE int k() const { return static_cast<int>(start.groups); }
  [[nodiscard]] DRIFTMIX_PORTABLE int d() const { return D == 1 ? 1 : static_cast<int>(rows.d); }
  [[nodiscard]] DRIFTMIX_PORTABLE int values_each() const { return static_cast<int>(layout.size()); }
  [[nodiscard]] DRIFTMIX_PORTABLE int parameters() const { return k() * values_each(); }
  /// The overlaps with and without the ridge, the cross terms, the weights, and the solver's work.
  [[nodiscard]] DRIFTMIX_PORTABLE int qp_size() const {
    return 2 * k() * (k() + 1) + static_cast<int>(ActiveSet::work_size(k()));
  }
  [[nodiscard]] DRIFTMIX_PORTABLE const Row* snapshot(int time) const { return rows_ + rows.bounds[time]; }
  [[nodiscard]] DRIFTMIX_PORTABLE int length(int time) const { return static_cast<int>(rows.length(time)); }

  /// Calls `body(s, j)` for each component and coordinate.
  template <class Body>
  DRIFTMIX_PORTABLE void each_coordinate(const Block& block, Body body) const {
    block.each(k() * D, [&](int i) {
      if (i % D < d()) body(i / D, i % D);
    });
  }

  DRIFTMIX_PORTABLE void pad(const Block& block, const Rows& from, Row* to) const {
    block.split(from.size() * D, [&](int i) { to[i / D].x[i % D] = i % D < d() ? from.x[i / D * d() + i % D] : 0; });
  }

  DRIFTMIX_PORTABLE void begin(const Block& block) {
    pad(block, rows, rows_);
    pad(block, held_out, held_out_);
    block.split(2 * parameters(), [&](int i) { moments_[i] = 0; });
    block.split(k() * d() * d(), [&](int i) { covariances_[i] = 0; });
    block.each(k(), [&](int s) {
      padded_[s] = {};
      Real* work = factors_ + s * d() * d();
      mmd::set_floor(start.covariance(s), d(), least_share, variance_floor, work, floors_ + s * d());
      for (int entry = 0; entry < d() * d(); ++entry) work[entry] = start.covariance(s)[entry];
      layout.pack(start.mean(s), work, floors_ + s * d(), values_ + s * values_each());
    });
    unpack(block);
  }

  DRIFTMIX_PORTABLE void unpack(const Block& block) const {
    each_coordinate(block, [&](int s, int j) {
      layout.unpack_row(j, values_ + s * values_each(), means_ + s * d(), factors_ + s * d() * d());
    });
    each_coordinate(block, [&](int s, int j) {
      Real* covariance = covariances_ + s * d() * d();
      layout.covariance_row(j, factors_ + s * d() * d(), floors_ + s * d(), covariance);
      padded_[s].values[j] = means_[s * d() + j];
      for (int l = Full ? 0 : j; l <= j; ++l) padded_[s].values[Gaussian::place(j, l)] = covariance[j * d() + l];
    });
  }

  DRIFTMIX_PORTABLE void set_qps(const Block& block) const {
    struct Mass {
      Real values[1];
    };
    const int lanes = block.best_lanes(times * k(), length(0), setup_rows);
    block.sum_each<Mass>(
        times * k(), lanes,
        [&](int task, int lane, Mass& mass) {
          const int time = task / k();
          const int s = task % k();
          double* overlaps = qps_ + time * qp_size();
          Terms terms(padded_[s], widths[time]);
          mass.values[0] = terms.cross(snapshot(time), {lane, length(time), lanes}, [](const Real*, Real) {});
          DRIFTMIX_ROLLED
          for (int r = lane; r <= s; r += lanes)
            overlaps[s * k() + r] = overlaps[r * k() + s] = terms.overlap(padded_[r]);
        },
        [&](int task, const Mass& mass) {
          qps_[task / k() * qp_size() + 2 * k() * k() + task % k()] = mass.values[0];
        });
  }

  DRIFTMIX_PORTABLE void solve_weights(const Block& block, bool first) {
    set_qps(block);
    const int square = k() * k();
    block.each(times, [&](int time) {
      double* overlaps = qps_ + time * qp_size();
      double* ridged = overlaps + square;
      double* cross = ridged + square;
      double* weights = cross + k();
      for (int entry = 0; entry < square; ++entry) ridged[entry] = overlaps[entry];
      mmd::add_ridge(ridged, k(), [&](Index) { return ridge; });
      if (first) mmd::first_weights(cross, k(), weights);
      ActiveSet{k(), ridged, cross, weights + k(), free_ + time * k()}.solve(weights);
      for (int s = 0; s < k(); ++s) weights_[time * k() + s] = static_cast<Real>(weights[s]);
      const double relative_rows = static_cast<double>(length(time) * times) / static_cast<double>(rows.size());
      if (first) importance_[time] = mmd::importance(relative_rows, overlaps, weights, k());
    });
    block.once([&] {
      if (first) mmd::average_importance(importance_.data(), times, balanced);
      list_active();
      lanes_ = block.best_lanes(first_active_[times], length(0), setup_rows);
    });
  }

  DRIFTMIX_PORTABLE void list_active() {
    int listed = 0;
    for (int time = 0; time < times; ++time) {
      for (int s = 0; s < k(); ++s) {
        if (weights_[time * k() + s] != 0) active_[listed++] = {time, s};
      }
      first_active_[time + 1] = listed;
    }
  }

  /// The derivatives of each time's MMD^2, by each component that has weight there.
  DRIFTMIX_PORTABLE void set_slopes(const Block& block) const {
    block.sum_each<Gaussian>(
        first_active_[times], lanes_,
        [&](int task, int lane, Gaussian& slopes) {
          const int time = active_[task].time;
          Terms terms(padded_[active_[task].component], widths[time]);
          terms.differentiate_cross(snapshot(time), {lane, length(time), lanes_}, slopes);
          DRIFTMIX_ROLLED
          for (int other = first_active_[time] + lane; other < first_active_[time + 1]; other += lanes_) {
            const int r = active_[other].component;
            terms.differentiate_overlap(padded_[r], weights_[time * k() + r], slopes);
          }
        },
        [&](int task, const Gaussian& slopes) {
          slopes_[active_[task].time * k() + active_[task].component] = slopes;
        });
  }

  DRIFTMIX_PORTABLE void descend(const Block& block) {
    set_slopes(block);
    block.split(times, [&](int time) { scales_[time] = 2 * static_cast<Real>(importance_[time]); });
    block.once([&] { adam_.next_step(rate); });
    // Both orders of a pair have the same derivative by `s`, and its own pair has `s` on both sides: hence one factor.
    const auto over_times = [&](int s, int place) {
      Real total = 0;
      DRIFTMIX_UNROLL
      for (int time = 0; time < times; ++time) {
        const Real weight = weights_[time * k() + s];
        total += scales_[time] * weight * (weight != 0 ? slopes_[time * k() + s].values[place] : 0);
      }
      return total;
    };
    each_coordinate(block, [&](int s, int j) {
      Real* by_covariance = by_covariances_ + s * d() * d();
      by_means_[s * d() + j] = over_times(s, j);
      DRIFTMIX_ROLLED
      for (int l = Full ? 0 : j; l <= j; ++l)
        by_covariance[j * d() + l] = by_covariance[l * d() + j] = over_times(s, Gaussian::place(j, l));
    });
    each_coordinate(block, [&](int s, int j) {
      layout.pull_back_row(j, factors_ + s * d() * d(), by_means_ + s * d(), by_covariances_ + s * d() * d(),
                           gradient_ + s * values_each());
    });
    block.each(parameters(),
               [&](int i) { adam_.update(values_[i], gradient_[i], moments_[2 * i], moments_[2 * i + 1]); });
    unpack(block);
  }

  [[nodiscard]] DRIFTMIX_PORTABLE double held_out_score(const Block& block) const {
    if (held_out.size() == 0) return 0;
    block.each(k(), [&](int s) { levels_[s] = Terms(padded_[s], 0).factorise(d(), factored_[s]); });
    const double total = block.sum(held_out.size(), [&](int r) {
      const auto time = static_cast<int>(held_out.time_of(r));
      const Row row = held_out_[r];
      LogSum<Real> sum;
      DRIFTMIX_ROLLED
      for (int task = first_active_[time]; task < first_active_[time + 1]; ++task) {
        const int s = active_[task].component;
        sum.add(levels_[s] - Terms(factored_[s], 0).distance(row) / 2, weights_[time * k() + s]);
      }
      return sum.value();
    });
    return total / static_cast<double>(held_out.size());
  }

  DRIFTMIX_PORTABLE void keep(const Block& block) const {
    each_coordinate(block, [&](int s, int j) {
      int place = 0;  // Written so that NaN, too, gives each component a place of its own.
      const auto key = [&](int r) { return std::isnan(means_[r * d()]) ? 0 : means_[r * d()]; };
      for (int r = 0; r < k(); ++r) place += key(r) < key(s) || (key(r) == key(s) && r < s) ? 1 : 0;
      best.mean(place)[j] = means_[s * d() + j];
      for (int l = 0; l < d(); ++l) best.covariance(place)[j * d() + l] = covariances_[(s * d() + j) * d() + l];
      for (int time = j; time < times; time += d()) best.weights[time * k() + place] = weights_[time * k() + s];
    });
  }

  struct Active {
    int time;
    int component;
  };

  Gaussian* padded_ = nullptr;
  Real* weights_ = nullptr;   // For each time and component.
  Active* active_ = nullptr;  // Those that are not zero, by time.
  Real* levels_ = nullptr;    // These two are from `Terms::factorise`.
  Gaussian* factored_ = nullptr;
  Real* values_ = nullptr;  // From here on, as in `ComponentParameters`.
  Real* gradient_ = nullptr;
  Real* moments_ = nullptr;
  Real* means_ = nullptr;
  Real* by_means_ = nullptr;
  Real* floors_ = nullptr;
  Real* factors_ = nullptr;
  Real* covariances_ = nullptr;
  Real* by_covariances_ = nullptr;
  Index* free_ = nullptr;  // These two are for each time and component.
  Gaussian* slopes_ = nullptr;
  double* qps_ = nullptr;
  Row* rows_ = nullptr;
  Row* held_out_ = nullptr;

  std::array<int, times + 1> first_active_{};
  int lanes_ = 1;
  PerTime<double> importance_{};
  PerTime<Real> scales_{};
  AdamRule<Real> adam_;
  bool improved_ = false;
};

}  // namespace driftmix::gpu
