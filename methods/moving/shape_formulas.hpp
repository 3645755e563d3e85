#pragma once

#include <optional>

#include "methods/moving/curve_formulas.hpp"

// Fitting a covariance and choosing its structure. Matrices are `d` by `d`.
namespace driftmix {

enum class ShapeForm { spherical, diagonal, factor, full };

/// How much the components have in common: all of the covariance, its shape, or nothing.
enum class Sharing { all, shape, none };

namespace moving {

[[nodiscard]] constexpr bool owns_shape(Sharing sharing, Index s) { return s == 0 || sharing == Sharing::none; }
[[nodiscard]] constexpr bool owns_scale(Sharing sharing, Index s) { return s == 0 || sharing != Sharing::all; }
/// Whether this sharing differs from `Sharing::all`, or is that.
[[nodiscard]] constexpr bool worth_trying(Sharing sharing, Index components, Index d) {
  return sharing == Sharing::all || (components > 1 && (sharing == Sharing::none || d > 1));
}

/// Less sharing must gain this much. Spheres tie, and rounding would otherwise decide between them.
inline constexpr double sharing_margin = 0.01;

/// The parameters of one matrix, without the one that its scale has.
[[nodiscard]] constexpr double shape_parameters(ShapeForm form, Index d, Index rank) {
  if (form == ShapeForm::spherical) return 0;
  if (form == ShapeForm::diagonal) return static_cast<double>(d - 1);
  return static_cast<double>(form == ShapeForm::factor ? rank * (2 * d - rank + 1) : d * (d + 1) - 2) / 2;
}

/// What a time's `squares` of whitened residuals say about the log scale.
[[nodiscard]] constexpr Evidence scale_evidence(double squares, double mass, Index d) {
  return {false, std::max(squares, 1e-200) / 2, mass * static_cast<double>(d) / 2};
}

/// Minus the log likelihood of that time's residuals.
[[nodiscard]] inline double gaussian_misfit(const Evidence& evidence, double scale, double mass,
                                            double log_normaliser) {
  return evidence.observed * std::exp(-scale) + evidence.exposure * scale - mass * log_normaliser;
}

/// Probabilistic PCA (Tipping and Bishop, 1999), from a sample covariance's ascending eigenvalues and their vectors.
inline void keep_factors(const double* values, const double* vectors, Index d, Index rank, double* out) {
  double rest = 0;
  for (Index a = 0; a < d - rank; ++a) rest += values[a] / static_cast<double>(d - rank);
  for (Index e = 0; e < d * d; ++e) out[e] = e % (d + 1) == 0 ? rest : 0;
  for (Index a = d - rank; a < d; ++a) {
    const double* axis = vectors + a * d;
    for (Index k = 0; k < d; ++k) {
      for (Index j = 0; j < d; ++j) out[k * d + j] += (values[a] - rest) * (axis[j] * axis[k]);
    }
  }
}

/// Replaces a sample covariance by the likeliest matrix of this form. Factors come from `keep_factors` beforehand.
inline void restrict_form(double* a, Index d, ShapeForm form) {
  double trace = 0;
  for (Index j = 0; j < d; ++j) trace += a[j * d + j];
  for (Index k = 0; k < d; ++k) {
    const double own = a[k * d + k];
    for (Index j = 0; j < d && form <= ShapeForm::diagonal; ++j) a[k * d + j] = 0;
    const double plain = form == ShapeForm::spherical ? trace / static_cast<double>(d) : own;
    a[k * d + k] = form <= ShapeForm::diagonal ? plain : own * (1 + 1e-7);
  }
}

/// Least squares follows a trend fully but need not be positive definite; a local average always is. This moves a
/// knot's `average` as far towards its `direct` estimate as leaves a margin.
inline void blend_knot(double* average, const double* direct, Index d, double* work) {
  constexpr double margin = 0.2;
  for (int quarters = 4; quarters > 0; --quarters) {
    const double share = quarters / 4.0;
    for (Index e = 0; e < d * d; ++e) work[e] = (1 - margin - share) * average[e] + share * direct[e];
    small::factor(work, d);
    if (!(std::isfinite(work[d * d - 1]) && work[d * d - 1] > 0)) continue;  // A bad pivot spoils all later ones.
    for (Index e = 0; e < d * d; ++e) average[e] = (1 - share) * average[e] + share * direct[e];
    return;
  }
}

/// The number of factors that is worth its parameters, or zero, from the ascending eigenvalues of a scatter.
/// Each needs four rows: with fewer the factors pass through the rows, and the variance that is left collapses.
[[nodiscard]] inline Index best_rank(const double* values, Index d, double mass, double penalty) {
  Index best = 0;
  double least = HUGE_VAL;
  double log_factors = 0;
  for (Index rank = 0; rank < d - 1 && 4 * static_cast<double>(rank + 1) <= mass; ++rank) {
    const auto others = static_cast<double>(d - rank);
    double rest = 0;
    for (Index a = 0; a < d - rank; ++a) rest += std::max(values[a], 1e-200) / others;
    const double score = mass * (log_factors + others * std::log(rest)) / 2 +
                         block_penalty(penalty, shape_parameters(ShapeForm::factor, d, rank));
    best = score < least ? rank : best;
    least = std::min(least, score);
    log_factors += std::log(std::max(values[d - 1 - rank], 1e-200));
  }
  return best;
}

inline constexpr Index constant_shape = -1;  ///< In place of a number of inner knots.

/// Searches the shapes for a scatter of this `mass` over `m` times, or those of the form `only`. `fit(form, rank,
/// knots)` returns a candidate's penalised misfit, `keep()` takes the last candidate, and `rank()` is `best_rank`.
template <class Rank, class Fit, class Keep>
void search_shapes(Index d, Index m, double mass, std::optional<ShapeForm> only, Rank rank, Fit fit, Keep keep) {
  double least = HUGE_VAL;
  bool kept = false;
  const auto consider = [&](ShapeForm form, Index factors, Index knots) {
    if (only && form != *only) return least + 1;
    const double score = fit(form, factors, knots);
    if (score < least || !kept) keep();
    kept = true;
    least = std::min(least, score);
    return score;
  };
  consider(d == 1 && only ? *only : ShapeForm::spherical, 0, constant_shape);
  if (d == 1) return;
  if (only ? *only == ShapeForm::factor : d > 2) {
    const Index factors = std::max<Index>(rank(), only ? 1 : 0);
    if (factors > 0) consider(ShapeForm::factor, factors, constant_shape);
  }
  for (const ShapeForm form : {ShapeForm::diagonal, ShapeForm::full}) {
    // A matrix that changes needs many rows for each of its knots.
    const auto rows_per_knot = static_cast<double>(form == ShapeForm::full ? d * d + 10 : 20);
    if (!only && form == ShapeForm::full && mass < static_cast<double>(2 * d + 2)) continue;
    double previous = consider(form, 0, constant_shape);
    for (Index knots = 0; knots + 2 <= m && knots < 16 && mass > rows_per_knot * static_cast<double>(knots + 2);
         knots = 2 * knots + 1) {
      const double score = consider(form, 0, knots);
      if (score > previous && (knots > 0 || d > 3)) break;
      previous = score;
    }
  }
}

}  // namespace moving
}  // namespace driftmix
