#pragma once

#include "gpu/kernels/rows.hpp"
#include "methods/moving/curve_formulas.hpp"

// `CurveMenu` at the observed times. One thread fits a curve, in double precision. Only its values are kept, as they
// fix its coefficients.
namespace driftmix::gpu {

struct Basis {
  Index size;
  PerTime<PerTime<double>> at;  ///< Each function's value at each time.
  double cost;                  ///< Of a curve with one output.
  double path_cost;             ///< Of one with an output for each coordinate.

  /// The matrix of the normal equations, under `weight(time)`.
  template <class Weight>
  DRIFTMIX_PORTABLE void gram(Weight weight, double* out) const {
    for (Index e = 0; e < size * size; ++e) out[e] = 0;
    for (Index i = 0; i < observed_times; ++i) {
      for (Index a = 0; a < size; ++a) {
        const double own = weight(i) * at[a][i];
        for (Index b = 0; b < size && own != 0; ++b) out[a * size + b] += own * at[b][i];
      }
    }
  }
};

/// Weighted least squares in one basis.
class Smoother {
 public:
  [[gnu::noinline]] DRIFTMIX_PORTABLE Smoother(const Basis& basis, const PerTime<double>& weights)
      : basis_(basis), weights_(weights) {
    basis.gram([&](Index i) { return weights[i]; }, root_);
    moving::invert_normal_equations(root_, basis.size);
  }

  [[nodiscard]] [[gnu::noinline]] DRIFTMIX_PORTABLE PerTime<double> fit(const PerTime<double>& targets) const {
    const Index size = basis_.size;
    PerTime<double> half{};
    PerTime<double> values{};
    for (Index a = 0; a < size; ++a) {
      double sum = 0;
      for (Index i = 0; i < observed_times; ++i) sum += basis_.at[a][i] * weights_[i] * targets[i];
      for (Index b = a; b < size; ++b) half[b] += root_[a * size + b] * sum;
    }
    for (Index a = 0; a < size; ++a) {
      double coefficient = 0;
      for (Index b = a; b < size; ++b) coefficient += root_[a * size + b] * half[b];
      for (Index i = 0; i < observed_times; ++i) values[i] += coefficient * basis_.at[a][i];
    }
    return values;
  }

  [[nodiscard]] [[gnu::noinline]] DRIFTMIX_PORTABLE PerTime<double> leverage() const {
    PerTime<double> result{};
    for (Index i = 0; i < observed_times; ++i) {
      for (Index b = 0; b < basis_.size; ++b) {
        double half = 0;
        for (Index a = 0; a <= b; ++a) half += root_[a * basis_.size + b] * basis_.at[a][i];
        result[i] += weights_[i] * half * half;
      }
    }
    return result;
  }

 private:
  const Basis& basis_;
  PerTime<double> weights_;
  double root_[observed_times * observed_times];
};

/// A log weight or a log scale.
struct LogCurve {
  Index basis;
  PerTime<double> values;

  [[nodiscard]] DRIFTMIX_PORTABLE static LogCurve level(Index basis, double value) {
    LogCurve curve{basis, {}};
    for (double& own : curve.values) own = value;
    return curve;
  }
};

struct Menu {
  const Basis* bases;
  Index size;
  Index line;
  const Basis* shape_bases;  ///< By their number of inner knots, from `moving::constant_shape` on.
  double charge;

  [[nodiscard]] DRIFTMIX_PORTABLE const Basis& shape_basis(Index knots) const { return shape_bases[knots + 1]; }

  /// A step of Newton's method, after a search for the best basis if `choose`.
  [[nodiscard]] [[gnu::noinline]] DRIFTMIX_PORTABLE LogCurve refit(const LogCurve& current,
                                                                   const PerTime<moving::Evidence>& data,
                                                                   bool choose) const {
    if (!choose) return improve(current, data);
    return moving::choose_basis(
        current, size, [&](Index basis) { return bases[basis].cost; },
        [&](Index basis) { return fit(basis, [&](Index i) { return data[i].direct(); }); },
        [&](const LogCurve& curve) { return improve(curve, data); },
        [&](const LogCurve& curve) { return score(curve, data); });
  }

 private:
  template <class Target>
  [[nodiscard]] DRIFTMIX_PORTABLE LogCurve fit(Index basis, Target target) const {
    PerTime<double> values;
    PerTime<double> weights;
    for (Index i = 0; i < observed_times; ++i) {
      const moving::Target own = target(i);
      values[i] = own.value;
      weights[i] = own.weight;
    }
    return {basis, Smoother(bases[basis], weights).fit(values)};
  }

  [[nodiscard]] [[gnu::noinline]] DRIFTMIX_PORTABLE LogCurve improve(const LogCurve& curve,
                                                                     const PerTime<moving::Evidence>& data) const {
    return fit(curve.basis, [&](Index i) { return data[i].newton(curve.values[i]); });
  }

  [[nodiscard]] [[gnu::noinline]] DRIFTMIX_PORTABLE double score(const LogCurve& curve,
                                                                 const PerTime<moving::Evidence>& data) const {
    double total = bases[curve.basis].cost;
    for (Index i = 0; i < observed_times; ++i) total += data[i].misfit(curve.values[i]);
    return total;
  }
};

}  // namespace driftmix::gpu
