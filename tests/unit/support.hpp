#pragma once

#if __has_include(<catch2/catch_all.hpp>)
#include <catch2/catch_all.hpp>
#else
#include <catch2/catch.hpp>
#endif

#include <functional>

#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "driftmix/distribution.hpp"

namespace driftmix {

/// The largest difference; NaN, which fails any comparison, if there is a NaN or the shapes differ.
inline double gap(const Matrix& a, const Matrix& b) {
  if (a.rows() != b.rows() || a.cols() != b.cols() || a.hasNaN() || b.hasNaN()) return NAN;
  return (a - b).cwiseAbs().maxCoeff();
}

inline Matrix random_covariance(Index d, Rng& rng) {
  const Matrix factor = rng.normal_matrix(d, d);
  return factor * factor.transpose() / static_cast<double>(d) + 0.3 * Matrix::Identity(d, d);
}

/// Compares every coordinate of a gradient with central differences.
inline void check_gradient(const std::function<double(const Vector&)>& loss, const Vector& at, const Vector& gradient,
                           double tolerance = 1e-6) {
  constexpr double h = 1e-5;
  REQUIRE(gradient.size() == at.size());
  REQUIRE(gradient.norm() > 0);
  for (Index i = 0; i < at.size(); ++i) {
    const Vector step = h * Vector::Unit(at.size(), i);
    const double slope = (loss(at + step) - loss(at - step)) / (2 * h);
    CAPTURE(i, slope, gradient[i]);
    CHECK(std::abs(slope - gradient[i]) <= tolerance * gradient.cwiseAbs().maxCoeff());
  }
}

/// The message of the InputError that `action` throws.
inline std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

inline void check_refused(const std::function<void()>& action, const std::string& cause) {
  const std::string message = refusal(action);
  CAPTURE(message, cause);
  CHECK(contains(message, cause));
}

}  // namespace driftmix
