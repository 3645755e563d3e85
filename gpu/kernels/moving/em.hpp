#pragma once

#include "gpu/kernels/mixture.hpp"
#include "gpu/kernels/moving/covariance.hpp"
#include "methods/moving/em_formulas.hpp"

namespace driftmix::gpu {

inline constexpr Index most_paths = 20;

/// A component's mean and weight over time.
struct Path {
  Index basis;
  Real means[observed_times][most_dims];
  LogCurve log_weight;
  PerTime<double> mass;  ///< Its number of rows at the last E-step that was counted.
};

/// A `MovingState`. Every thread has its own copy of this view.
struct PathMixture {
  Path* paths = nullptr;
  Spread* spreads = nullptr;
  Index size = 0;
  Sharing sharing = Sharing::none;
  double score = HUGE_VAL;

  /// Copies all components but `skipped`.
  DRIFTMIX_PORTABLE void assign(const Block& block, const PathMixture& other, Index d, Index skipped = -1) {
    *this = {paths, spreads, 0, other.sharing, other.score};
    for (Index s = 0; s < other.size; ++s) {
      if (s == skipped) continue;
      block.split(1, [&](Index) { paths[size] = other.paths[s]; });
      spreads[size++].assign(block, other.spreads[s], d);
    }
  }
};

/// What EM works out for one component on the way.
struct PathWork {
  double centres[observed_times][most_dims];  ///< The weighted mean at each time.
  TimedScatter scatter;                       ///< About those.
  Real whitened[observed_times][most_dims];
  PerTime<double> precision;
  PerTime<double> leverage;
  PerTime<Real> level;  ///< A row's log odds are this, plus `slope` times its squared distance.
  PerTime<Real> slope;
};

/// The data, the settings and the room for `MovingEm`.
struct EmProblem {
  Rows rows;
  const Real* variance_floor;
  bool fixed_means;
  bool fixed_size;
  SpreadFitter covariances;
  Real* shares;  ///< These two hold a column of all rows, and a `PathWork`, for each component.
  PathWork* work;
  double* scratch;  ///< A value for each component and basis.

  [[nodiscard]] DRIFTMIX_PORTABLE Real& share(Index s, Index r) const { return shares[s * rows.size() + r]; }
};

/// One state, as the `Em` of the shared schedule. Passes over the rows are in single precision, and the rest in double.
class PathEm {
 public:
  DRIFTMIX_PORTABLE PathEm(const Block& block, const EmProblem& problem, PathMixture& state)
      : block_(block),
        problem_(problem),
        rows_(problem.rows),
        menu_(problem.covariances.menu),
        d_(rows_.d),
        state_(state) {}

  /// Fits `k` components to the problem's shares.
  [[gnu::noinline]] DRIFTMIX_PORTABLE void start(Index k, bool straight) {
    state_ = {state_.paths, state_.spreads, k, straight ? Sharing::all : Sharing::none};
    count_rows();
    const double total = block_.sum(k, [&](Index s) { return mass(s); });
    block_.each(k, [&](Index s) {
      Path& path = state_.paths[s];
      path = {
          problem_.fixed_means ? 0 : menu_.line, {}, LogCurve::level(0, std::log((mass(s) + 1) / total)), path.mass};
      Spread& spread = state_.spreads[s];
      spread.scale = LogCurve::level(straight ? menu_.line : 0, 0);
      spread.shape.kind = {problem_.covariances.form.value_or(ShapeForm::diagonal), 0, moving::constant_shape};
    });
    moving::settle(*this, straight);
  }

  [[gnu::noinline]] DRIFTMIX_PORTABLE void run(const moving::Effort& effort) {
    moving::iterate(*this, effort, static_cast<double>(rows_.size()));
    count_rows();
    const auto spurious = [&](Index s) { return moving::spurious(mass(s), coefficients(s)) ? 1 : 0; };
    const bool checked = state_.size > 1 && !problem_.fixed_size;
    if (!std::isfinite(state_.score) || (checked && block_.sum(state_.size, spurious) > 0)) state_.score = HUGE_VAL;
  }

  [[gnu::noinline]] DRIFTMIX_PORTABLE double expect() {
    const Index k = state_.size;
    block_.each(observed_times, [&](Index i) {
      double weights[most_paths] = {};
      for (Index s = 0; s < k; ++s) weights[s] = state_.paths[s].log_weight.values[i];
      softmax_into(weights, k, weights);
      for (Index s = 0; s < k; ++s) {
        const Spread& spread = state_.spreads[s];
        const double scale = spread.scale.values[i];
        problem_.work[s].level[i] =
            static_cast<Real>(std::log(std::max(weights[s], 1e-200)) + spread.shape.log_normaliser(i) -
                              static_cast<double>(d_) * scale / 2);
        problem_.work[s].slope[i] = static_cast<Real>(-std::exp(-scale) / 2);
      }
    });
    const double cost = block_.sum(k, [&](Index s) {
      const Path& path = state_.paths[s];
      return menu_.bases[path.basis].path_cost + menu_.bases[path.log_weight.basis].cost +
             state_.spreads[s].cost(menu_, d_, state_.sharing, s);
    });
    return state_.score = cost - block_.sum(rows_.size(), [&](Index r) { return divide(r); });
  }

  [[gnu::noinline]] DRIFTMIX_PORTABLE void measure(bool diagonal) const {
    count_rows();
    each_time(d_, [&](Index s, Index i, Index j) {
      const Real old = state_.paths[s].means[i][j];
      const double rows = problem_.work[s].scatter.mass[i];
      const auto offset = [&](const Real* x) { return x[j] - old; };
      problem_.work[s].centres[i][j] = old + (rows < moving::least_mass ? 0 : weighted_sum(s, i, offset) / rows);
    });
    each_time(d_ * d_, [&](Index s, Index i, Index e) {
      PathWork& work = problem_.work[s];
      const Index j = e % d_;
      const Index l = e / d_;
      if (l > j) return;
      const auto first = static_cast<Real>(work.centres[i][j]);
      const auto second = static_cast<Real>(work.centres[i][l]);
      const bool wanted = (l == j || !diagonal) && work.scatter.mass[i] >= moving::least_mass;
      work.scatter.sums[i][e] = work.scatter.sums[i][j * d_ + l] =
          wanted ? weighted_sum(s, i, [&](const Real* x) { return (x[j] - first) * (x[l] - second); }) : 0;
    });
  }

  [[gnu::noinline]] DRIFTMIX_PORTABLE void maximise(bool choose_means, bool choose_rest) {
    fit_means(choose_means && !problem_.fixed_means);
    fit_weights(choose_rest);
    take_residuals();
    if (choose_rest) {
      problem_.covariances.choose(block_, state_.spreads, state_.size, state_.sharing);
    } else {
      problem_.covariances.refit(block_, state_.spreads, state_.size, state_.sharing, false);
    }
  }

  [[nodiscard]] DRIFTMIX_PORTABLE bool diagonal() const {
    return block_.sum(state_.size,
                      [&](Index s) { return state_.spreads[s].shape.kind.form > ShapeForm::diagonal ? 1 : 0; }) == 0;
  }

 private:
  /// Calls `body(component, time, entry)`.
  template <class Body>
  DRIFTMIX_PORTABLE void each_time(Index entries, Body body) const {
    block_.each(state_.size * observed_times * entries, [&](Index task) {
      body(task / entries / observed_times, task / entries % observed_times, task % entries);
    });
  }

  template <class Term>
  [[nodiscard]] DRIFTMIX_PORTABLE double weighted_sum(Index s, Index time, Term term) const {
    Real sum = 0;
    for (Index r = rows_.bounds[time]; r < rows_.bounds[time + 1]; ++r)
      sum += problem_.share(s, r) * term(rows_.row(r));
    return sum;
  }

  [[gnu::noinline]] DRIFTMIX_PORTABLE void count_rows() const {
    each_time(1, [&](Index s, Index i, Index) {
      state_.paths[s].mass[i] = problem_.work[s].scatter.mass[i] =
          weighted_sum(s, i, [](const Real*) { return Real(1); }) + 1e-12;
    });
  }
  [[nodiscard]] DRIFTMIX_PORTABLE double mass(Index s) const { return problem_.work[s].scatter.total_mass(); }
  [[nodiscard]] DRIFTMIX_PORTABLE Index coefficients(Index s) const { return menu_.bases[state_.paths[s].basis].size; }

  /// Sets a row's shares, and returns its log density.
  [[nodiscard]] DRIFTMIX_PORTABLE Real divide(Index r) const {
    const Index i = rows_.time_of(r);
    Real offset[most_dims];
    LogSum sum;
    for (Index s = 0; s < state_.size; ++s) {
      const Real square =
          distance(state_.spreads[s].shape.factor(i, d_), state_.paths[s].means[i], rows_.row(r), offset);
      sum.add(problem_.share(s, r) = problem_.work[s].level[i] + problem_.work[s].slope[i] * square);
    }
    const Real total = sum.value();
    for (Index s = 0; s < state_.size; ++s) problem_.share(s, r) = std::exp(problem_.share(s, r) - total);
    return total;
  }

  [[gnu::noinline]] DRIFTMIX_PORTABLE void fit_means(bool choose) const {
    each_time(1, [&](Index s, Index i, Index) {
      problem_.work[s].precision[i] = problem_.work[s].scatter.mass[i] * std::exp(-state_.spreads[s].scale.values[i]);
    });
    if (choose) choose_means();
    block_.each(state_.size * d_, [&](Index task) {
      Path& path = state_.paths[task / d_];
      PathWork& work = problem_.work[task / d_];
      PerTime<double> values;
      for (Index i = 0; i < observed_times; ++i) values[i] = work.centres[i][task % d_];
      const Smoother smoother(menu_.bases[path.basis], work.precision);
      values = smoother.fit(values);
      if (task % d_ == 0) work.leverage = smoother.leverage();
      for (Index i = 0; i < observed_times; ++i) path.means[i][task % d_] = static_cast<Real>(values[i]);
    });
  }

  /// A thread tries each basis, on centres that are whitened as at their component's busiest time.
  DRIFTMIX_PORTABLE void choose_means() const {
    each_time(1, [&](Index s, Index i, Index) {
      PathWork& work = problem_.work[s];
      for (Index j = 0; j < d_; ++j) work.whitened[i][j] = static_cast<Real>(work.centres[i][j]);
      const Index busiest = least_of(observed_times, [&](Index time) { return -work.scatter.mass[time]; });
      state_.spreads[s].shape.factor(busiest, d_).distance(work.whitened[i]);
    });
    block_.each(state_.size * menu_.size, [&](Index task) {
      const PathWork& work = problem_.work[task / menu_.size];
      const Basis& basis = menu_.bases[task % menu_.size];
      const Smoother smoother(basis, work.precision);
      double score = basis.path_cost;
      for (Index j = 0; j < d_; ++j) {
        PerTime<double> targets;
        for (Index i = 0; i < observed_times; ++i) targets[i] = work.whitened[i][j];
        const PerTime<double> values = smoother.fit(targets);
        for (Index i = 0; i < observed_times; ++i)
          score += work.precision[i] * (values[i] - targets[i]) * (values[i] - targets[i]) / 2;
      }
      problem_.scratch[task] = score;
    });
    block_.each(state_.size, [&](Index s) {
      state_.paths[s].basis =
          least_of(menu_.size, [&](Index basis) { return problem_.scratch[s * menu_.size + basis]; });
    });
  }

  /// Given the softmax's denominator, each weight is a Poisson regression.
  [[gnu::noinline]] DRIFTMIX_PORTABLE void fit_weights(bool choose) const {
    const auto count = [&](Index s, Index i) {
      return problem_.work[s].scatter.mass[i] + moving::weight_prior / observed_times;
    };
    double* exposure = problem_.scratch;
    block_.each(observed_times, [&](Index i) {
      double rows = 0;
      double odds = 0;
      for (Index s = 0; s < state_.size; ++s) {
        rows += count(s, i);
        odds += std::exp(moving::Evidence::bounded(state_.paths[s].log_weight.values[i]));
      }
      exposure[i] = rows / odds;
    });
    block_.each(state_.size, [&](Index s) {
      PerTime<moving::Evidence> data;
      for (Index i = 0; i < observed_times; ++i) data[i] = {true, count(s, i), exposure[i]};
      state_.paths[s].log_weight = menu_.refit(state_.paths[s].log_weight, data, choose);
    });
  }

  /// The scatter about the fitted means, with its floor and its prior.
  [[gnu::noinline]] DRIFTMIX_PORTABLE void take_residuals() const {
    constexpr double prior_rows = moving::variance_prior / observed_times;
    const auto residual = [&](Index s, Index i, Index j, Index l) {
      const PathWork& work = problem_.work[s];
      const auto offset = [&](Index axis) { return work.centres[i][axis] - state_.paths[s].means[i][axis]; };
      const double sum = work.scatter.sums[i][l * d_ + j] + work.scatter.mass[i] * (offset(j) * offset(l));
      return j == l ? std::max(sum, work.scatter.mass[i] * problem_.variance_floor[j]) : sum;
    };
    double* pooled = problem_.scratch;
    block_.each(d_, [&](Index j) {
      double sum = 0;
      for (Index task = 0; task < state_.size * observed_times; ++task)
        sum += residual(task / observed_times, task % observed_times, j, j);
      pooled[j] = problem_.variance_floor[j] + sum / static_cast<double>(rows_.size());
    });
    each_time(d_, [&](Index s, Index i, Index l) {
      TimedScatter& out = problem_.covariances.scatters[s];
      const double inflation = moving::scatter_inflation(mass(s), coefficients(s));
      const PathWork& work = problem_.work[s];
      const double added = prior_rows + moving::interpolated_rows(work.scatter.mass[i], work.leverage[i]);
      for (Index j = 0; j < d_; ++j)
        out.sums[i][l * d_ + j] = inflation * residual(s, i, j, l) + (j == l ? added * pooled[j] : 0);
      if (l == 0) out.mass[i] = work.scatter.mass[i] + prior_rows;
    });
  }

  const Block& block_;
  const EmProblem& problem_;
  const Rows& rows_;
  const Menu& menu_;
  Index d_;
  PathMixture& state_;
};

}  // namespace driftmix::gpu
