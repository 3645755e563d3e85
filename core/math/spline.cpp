#include "core/math/spline.hpp"

#include <algorithm>

namespace driftmix {
namespace {

/// Inner knot `i`, continued with zeros to the left and ones to the right.
double padded_knot(const Vector& knots, Index i) {
  if (i < 0) return 0;
  return i < knots.size() ? knots[i] : 1;
}

/// Calls `body` with the number of terms at a time as a constant, which lets the short loops over them unroll.
template <class Body>
void with_terms(int degree, Body body) {
  if (degree == 0) return body(std::integral_constant<int, 1>());
  if (degree == 1) return body(std::integral_constant<int, 2>());
  if (degree == 2) return body(std::integral_constant<int, 3>());
  body(std::integral_constant<int, 4>());
}

double spline_sum(const Spline& spline, const SplineBasis::Values& row, Index j) {
  double sum = 0;
  for (int a = 0; a <= spline.basis.degree; ++a) sum += row.weights[a] * spline.coefficients(j, row.first + a);
  return sum;
}

}  // namespace

SplineBasis::Values SplineBasis::at(double t) const {
  Values values{.first = std::upper_bound(knots.begin(), knots.end(), t) - knots.begin(), .weights = {1, 0, 0, 0}};
  for (int order = 1; order <= degree; ++order) {  // The recurrence of Cox and de Boor.
    double carried = 0;
    for (int i = 0; i < order; ++i) {
      const double low = padded_knot(knots, values.first + i - order);
      const double high = padded_knot(knots, values.first + i);
      const double share = values.weights[i] / (high - low);
      values.weights[i] = carried + (high - t) * share;
      carried = (t - low) * share;
    }
    values.weights[order] = carried;
  }
  return values;
}

Vector SplineBasis::centres() const {
  Vector result = Vector::Zero(size());
  for (Index b = 0; b < size(); ++b) {
    for (int i = 1; i <= degree; ++i) result[b] += padded_knot(knots, b - i) / degree;
  }
  return result;
}

Vector quantile_knots(const Vector& times, Index count) {
  std::vector<double> knots;
  for (Index i = 1; i <= count; ++i) {
    const double position = static_cast<double>(i * (times.size() - 1)) / static_cast<double>(count + 1);
    const auto below = static_cast<Index>(position);
    const double knot =
        std::lerp(times[below], times[std::min(below + 1, times.size() - 1)], position - std::floor(position));
    if (knot > (knots.empty() ? 0 : knots.back()) + 1e-9 && knot < 1 - 1e-9) knots.push_back(knot);
  }
  return to_vector(knots);
}

SplineDesign::SplineDesign(SplineBasis basis, const Vector& times) : basis_(std::move(basis)) {
  rows_.reserve(times.size());
  for (const double t : times) rows_.push_back(basis_.at(t));
}

Matrix SplineDesign::evaluate(const Matrix& coefficients) const {
  Matrix values(coefficients.rows(), count(rows_));
  with_terms(basis_.degree, [&](auto terms) {
    for (Index i = 0; i < count(rows_); ++i) {
      const SplineBasis::Values row = rows_[i];
      for (Index j = 0; j < values.rows(); ++j) {
        double sum = 0;
#pragma GCC unroll 4
        for (int a = 0; a < decltype(terms)::value; ++a) sum += row.weights[a] * coefficients(j, row.first + a);
        values(j, i) = sum;
      }
    }
  });
  return values;
}

Matrix SplineDesign::project(const Matrix& values) const {
  Matrix sums = Matrix::Zero(values.rows(), basis_.size());
  with_terms(basis_.degree, [&](auto terms) {
    for (Index i = 0; i < count(rows_); ++i) {
      const SplineBasis::Values row = rows_[i];
      for (Index j = 0; j < values.rows(); ++j) {
        const double value = values(j, i);
#pragma GCC unroll 4
        for (int a = 0; a < decltype(terms)::value; ++a) sums(j, row.first + a) += row.weights[a] * value;
      }
    }
  });
  return sums;
}

Matrix SplineDesign::gram(const Vector& weights) const {
  Matrix result = Matrix::Zero(basis_.size(), basis_.size());
  with_terms(basis_.degree, [&](auto terms) {
    for (Index i = 0; i < count(rows_); ++i) {
      const SplineBasis::Values row = rows_[i];
#pragma GCC unroll 4
      for (int a = 0; a < decltype(terms)::value; ++a) {
        const double weighted = weights[i] * row.weights[a];
#pragma GCC unroll 4
        for (int b = 0; b < decltype(terms)::value; ++b)
          result(row.first + b, row.first + a) += weighted * row.weights[b];
      }
    }
  });
  return result;
}

Vector Spline::operator()(double t) const {
  const SplineBasis::Values row = basis.at(t);
  return Vector::NullaryExpr(coefficients.rows(), [&](Index j) { return spline_sum(*this, row, j); });
}

double Spline::output(double t, Index j) const { return spline_sum(*this, basis.at(t), j); }

}  // namespace driftmix
