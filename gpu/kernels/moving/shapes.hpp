#pragma once

#include "core/math/gaussian_factor.hpp"
#include "gpu/kernels/axes.hpp"
#include "gpu/kernels/moving/curves.hpp"
#include "methods/moving/shape_formulas.hpp"

namespace driftmix::gpu {

/// Weighted squares of residuals at each time.
struct TimedScatter {
  PerTime<double> mass;
  Square sums[observed_times];

  [[nodiscard]] DRIFTMIX_PORTABLE double total_mass() const {
    double total = 0;
    for (const double own : mass) total += own;
    return total;
  }
};

struct ShapeKind {
  ShapeForm form;
  Index rank;
  Index knots;
};

/// A `Shape`, as its whiteners.
struct TimedShape {
  ShapeKind kind;
  PerTime<double> log_normalisers;
  Real roots[observed_times][most_dims * most_dims];

  [[nodiscard]] DRIFTMIX_PORTABLE Index matrices() const {
    return kind.knots == moving::constant_shape ? 1 : observed_times;
  }
  [[nodiscard]] DRIFTMIX_PORTABLE Index place(Index time) const { return matrices() == 1 ? 0 : time; }
  [[nodiscard]] DRIFTMIX_PORTABLE double log_normaliser(Index time) const { return log_normalisers[place(time)]; }
  [[nodiscard]] DRIFTMIX_PORTABLE GaussianFactor<Real> factor(Index time, Index d) {
    return {d, kind.form <= ShapeForm::diagonal ? CovarianceShape::diagonal : CovarianceShape::full,
            roots[place(time)]};
  }

  [[gnu::noinline]] DRIFTMIX_PORTABLE void assign(const Block& block, const TimedShape& other, Index d) {
    block.split(other.matrices() * d * d,
                [&](Index e) { roots[e / (d * d)][e % (d * d)] = other.roots[e / (d * d)][e % (d * d)]; });
    block.split(other.matrices(), [&](Index i) { log_normalisers[i] = other.log_normalisers[i]; });
    block.once([&] { kind = other.kind; });
  }

  /// Sets a time's whitener from `matrix`, which is overwritten.
  [[gnu::noinline]] DRIFTMIX_PORTABLE void set(Index i, double* matrix, Index d) {
    small::invert_factor(matrix, d);
    log_normalisers[i] = 0;
    for (Index j = 0; j < d; ++j) log_normalisers[i] += std::log(matrix[j * d + j]) - log_root_two_pi;
    for (Index e = 0; e < d * d; ++e) roots[i][e] = e % d < e / d ? 0 : static_cast<Real>(matrix[e]);
  }

  [[nodiscard]] [[gnu::noinline]] DRIFTMIX_PORTABLE moving::Evidence evidence(const TimedScatter& scatter, Index time,
                                                                              Index d) {
    const GaussianFactor<Real> own = factor(time, d);
    double squares = 0;
    for (Index j = 0; j < d; ++j) {
      for (Index k = own.full() ? 0 : j; k <= j; ++k)
        squares += (k < j ? 2 : 1) * own.precision(j, k) * scatter.sums[time][k * d + j];
    }
    return moving::scale_evidence(squares, scatter.mass[time], d);
  }

  [[nodiscard]] DRIFTMIX_PORTABLE double misfit(const TimedScatter& scatter, Index time, Index d, double scale) {
    return moving::gaussian_misfit(evidence(scatter, time, d), scale, scatter.mass[time], log_normaliser(time));
  }

  [[nodiscard]] DRIFTMIX_PORTABLE double cost(const Menu& menu, Index d) const {
    const auto knots = static_cast<double>(menu.shape_basis(kind.knots).size);
    return moving::price(menu.charge, moving::shape_parameters(kind.form, d, kind.rank) * knots);
  }
};

/// Room in which a block fits shapes.
class ShapeFitter {
 public:
  [[gnu::noinline]] DRIFTMIX_PORTABLE void fit(const Block& block, const Menu& menu, const TimedScatter& scatter,
                                               Index d, ShapeKind kind, TimedShape& out) {
    const Basis& basis = menu.shape_basis(kind.knots);
    const Index entries = d * d;
    block.each(basis.size * entries, [&](Index task) {
      const Index b = task / entries;
      double sum = 0;
      double mass = 0;
      for (Index i = 0; i < observed_times; ++i) {
        sum += basis.at[b][i] * scatter.sums[i][task % entries];
        mass += basis.at[b][i] * scatter.mass[i];
      }
      work_[b][task % entries] = sum;
      knots_[b][task % entries] = sum / mass;
    });
    if (basis.size > 1) least_squares(block, basis, scatter, entries);
    block.each(basis.size, [&](Index b) {
      if (kind.form == ShapeForm::factor) {  // These are constant, so one thread has the axes to itself.
        axes_.set(knots_[b], d);
        moving::keep_factors(axes_.values, axes_.vectors, d, kind.rank, knots_[b]);
      }
      moving::restrict_form(knots_[b], d, kind.form);
      if (b == 0) out.kind = kind;
      if (basis.size == 1) return;
      moving::restrict_form(direct_[b], d, kind.form);
      moving::blend_knot(knots_[b], direct_[b], d, work_[b]);
    });
    block.each(out.matrices(), [&](Index i) {
      for (Index e = 0; e < entries; ++e) {
        work_[i][e] = 0;
        for (Index b = 0; b < basis.size; ++b) work_[i][e] += basis.at[b][i] * knots_[b][e];
      }
      out.set(i, work_[i], d);
    });
  }

  [[gnu::noinline]] DRIFTMIX_PORTABLE void choose(const Block& block, const Menu& menu, const TimedScatter& scatter,
                                                  Index d, std::optional<ShapeForm> only, TimedShape& out) {
    const double mass = scatter.total_mass();
    const auto best_rank = [&](Index) {
      for (Index e = 0; e < d * d; ++e) {
        work_[0][e] = 0;
        for (const Square& sums : scatter.sums) work_[0][e] += sums[e];
      }
      axes_.set(work_[0], d);
      return static_cast<double>(moving::best_rank(axes_.values, d, mass, menu.charge));
    };
    const auto try_kind = [&](ShapeForm form, Index rank, Index knots) {
      fit(block, menu, scatter, d, {form, rank, knots}, candidate_);
      const double cost = candidate_.cost(menu, d);
      return cost + block.sum(observed_times, [&](Index i) { return candidate_.misfit(scatter, i, d, 0); });
    };
    moving::search_shapes(
        d, observed_times, mass, only, [&] { return static_cast<Index>(block.sum(1, best_rank)); }, try_kind,
        [&] { out.assign(block, candidate_, d); });
  }

 private:
  /// From the projections in `work_` to the knots in `direct_`. A thread takes each entry of the matrices.
  DRIFTMIX_PORTABLE void least_squares(const Block& block, const Basis& basis, const TimedScatter& scatter,
                                       Index entries) {
    const Index size = basis.size;
    block.once([&] {
      double diagonal[observed_times];
      basis.gram([&](Index i) { return scatter.mass[i]; }, gram_);
      for (Index e = 0; e < size * size; ++e) inverse_[e] = e % (size + 1) == 0 ? 1 : 0;
      small::solve(gram_, size, inverse_, size, diagonal);
    });
    block.each(size * entries, [&](Index task) {
      double sum = 0;
      for (Index b = 0; b < size; ++b) sum += inverse_[task / entries * size + b] * work_[b][task % entries];
      direct_[task / entries][task % entries] = sum;
    });
  }

  Square knots_[observed_times];
  Square direct_[observed_times];
  Square work_[observed_times];
  double gram_[observed_times * observed_times];
  double inverse_[observed_times * observed_times];
  Axes axes_;
  TimedShape candidate_;
};

}  // namespace driftmix::gpu
