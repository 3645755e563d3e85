#pragma once

#include "harness/gpu/kernels/mixture.hpp"

// Rows and Gaussians in `D` dimensions, which the compiler knows, so that a thread can hold them in registers. Fewer
// dimensions are padded with zeros, which change no kernel mean.
namespace driftmix::gpu {

/// Aligned for the widest loads that its size allows.
template <int D>
struct alignas(sizeof(Real) * std::min(D & -D, 4)) PaddedRow {
  Real x[D];
};

/// A mean with a diagonal or a lower triangle: a Gaussian, the root of its precision, or the derivatives by it.
template <int D, bool Full>
struct alignas(D == 1 ? 2 * sizeof(Real) : 16) PaddedGaussian {
  static constexpr int size = D + (Full ? D * (D + 1) / 2 : D);
  /// The place of entry (j, k), for k <= j.
  [[nodiscard]] static constexpr int place(int j, int k) { return D + (Full ? j * (j + 1) / 2 + k : j); }

  Real values[size];
};

/// One thread's part of the MMD: the terms of one component at one time. See `Discrepancy`.
template <int D, bool Full>
class MmdTerms {
 public:
  using Row = PaddedRow<D>;
  using Gaussian = PaddedGaussian<D, Full>;
  static constexpr CovarianceShape shape = Full ? CovarianceShape::full : CovarianceShape::diagonal;

  DRIFTMIX_PORTABLE MmdTerms(const Gaussian& own, Real sigma) : own_(own), sigma_(sigma) {}

  /// I, against another component.
  DRIFTMIX_PORTABLE Real overlap(const Gaussian& other) {
    factor().set([&](int j, int k) { return own_.values[Gaussian::place(j, k)] + other.values[Gaussian::place(j, k)]; },
                 sigma_);
    DRIFTMIX_UNROLL
    for (int j = 0; j < D; ++j) offset_[j] = other.values[j] - own_.values[j];
    return factor().height(sigma_) * std::exp(factor().distance(offset_) * Real(-0.5));
  }

  /// The part of J that comes from some `rows` of a snapshot. It calls `visit(offsets, term)` on each.
  template <class Visit>
  DRIFTMIX_PORTABLE Real cross(const Row* snapshot, StrideOf<int> rows, Visit visit) {
    factor().set([&](int j, int k) { return own_.values[Gaussian::place(j, k)]; }, sigma_);
    const Real scale = factor().height(sigma_) / static_cast<Real>(rows.end);
    Real mean[D];
    DRIFTMIX_UNROLL
    for (int j = 0; j < D; ++j) mean[j] = own_.values[j];
    Real mass = 0;
    const auto add = [&](const Row& loaded) {
      Row row = loaded;
      DRIFTMIX_UNROLL
      for (int j = 0; j < D; ++j) offset_[j] = row.x[j] -= mean[j];
      const Real term = scale * std::exp(factor().distance(offset_) * Real(-0.5));
      mass += term;
      visit(row.x, term);
    };
    if constexpr (D == 1) {
      DRIFTMIX_BY_FOURS
      for (int r = rows.first; r < rows.end; r += rows.step) add(snapshot[r]);
    } else {  // Registers would not hold four rows, so the next one is loaded while this one is added.
      Row next = snapshot[std::min(rows.first, rows.end - 1)];
      DRIFTMIX_ROLLED
      for (int r = rows.first; r < rows.end; r += rows.step) {
        const Row now = next;
        next = snapshot[std::min(r + rows.step, rows.end - 1)];
        add(now);
      }
    }
    return mass;
  }

  /// Sets `slopes` to minus the derivatives of that part.
  DRIFTMIX_PORTABLE void differentiate_cross(const Row* snapshot, StrideOf<int> rows, Gaussian& slopes) {
    Real first[D] = {};
    Real second[D * D] = {};
    const Real mass = cross(snapshot, rows, [&](const Real* offsets, Real term) {
      DRIFTMIX_UNROLL
      for (int j = 0; j < D; ++j) {
        const Real weighted = term * offsets[j];
        first[j] += weighted;
        DRIFTMIX_UNROLL
        for (int k = Full ? 0 : j; k <= j; ++k) second[k * D + j] += weighted * offsets[k];
      }
    });
    Real work[D * (D + 2)];
    factor().differentiate_sum(
        mass, first, second, work, [&](int j, Real slope) { slopes.values[j] = -slope; },
        [&](int j, int k, Real slope) { slopes.values[Gaussian::place(j, k)] = -slope; });
  }

  /// Adds the derivatives of `weight` times the overlap with `other`.
  DRIFTMIX_PORTABLE void differentiate_overlap(const Gaussian& other, Real weight, Gaussian& slopes) {
    const Real value = weight * overlap(other);
    factor().differentiate(
        value, offset_, [&](int j, Real slope) { slopes.values[j] += slope; },
        [&](int j, int k, Real slope) { slopes.values[Gaussian::place(j, k)] += slope; });
  }

  /// Writes the mean and the root that `distance` takes, and returns the log density at the mean.
  DRIFTMIX_PORTABLE Real factorise(int dim, Gaussian& factored) {
    constexpr auto of_height_one = static_cast<Real>(density_width * density_width);
    factor().set([&](int j, int k) { return j == k && j >= dim ? of_height_one : own_.values[Gaussian::place(j, k)]; },
                 0);
    DRIFTMIX_UNROLL
    for (int j = 0; j < D; ++j) {
      factored.values[j] = own_.values[j];
      DRIFTMIX_UNROLL
      for (int k = Full ? 0 : j; k <= j; ++k) factored.values[Gaussian::place(j, k)] = factor().at(j, k);
    }
    return std::log(factor().height(Real(density_width)));
  }

  /// The squared Mahalanobis distance of `row` from a Gaussian that is factorised.
  DRIFTMIX_PORTABLE Real distance(const Row& row) {
    const Gaussian factored = own_;  // As a whole, it is loaded four values at a time.
    DRIFTMIX_UNROLL
    for (int j = 0; j < D; ++j) {
      offset_[j] = row.x[j] - factored.values[j];
      DRIFTMIX_UNROLL
      for (int k = Full ? 0 : j; k <= j; ++k) factor().at(j, k) = factored.values[Gaussian::place(j, k)];
    }
    return factor().distance(offset_);
  }

 private:
  DRIFTMIX_PORTABLE GaussianFactor<Real> factor() { return {D, shape, root_}; }

  const Gaussian& own_;
  Real sigma_;
  Real root_[D * D];
  Real offset_[D];
};

}  // namespace driftmix::gpu
