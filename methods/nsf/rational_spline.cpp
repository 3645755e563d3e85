#include "methods/nsf/rational_spline.hpp"

#include <algorithm>
#include <unsupported/Eigen/AutoDiff>

namespace driftmix {
namespace {

constexpr Index bin_count = RationalSpline::bins;
constexpr Index shift_place = 3 * bin_count - 1;
constexpr Index scale_place = 3 * bin_count;
constexpr double spline_bound = 5;
constexpr double largest_log = 4;  // Keeps every bin and slope far from zero.

using SplineKnots = Eigen::Vector<double, bin_count + 1>;
using BinValues = Eigen::Vector<double, bin_count>;

SplineKnots knots_of(const BinValues& log_sizes) {
  const BinValues sizes = log_sizes.array().exp();
  SplineKnots knots = SplineKnots::Constant(-spline_bound);
  for (Index k = 0; k < bin_count; ++k) knots[k + 1] = knots[k] + 2 * spline_bound * sizes[k] / sizes.sum();
  return knots;
}

/// The derivatives by the log sizes, from those by the two knots of one bin.
BinValues back_through_knots(const SplineKnots& knots, Index bin, double by_left, double by_right) {
  const BinValues sizes = knots.tail<bin_count>() - knots.head<bin_count>();
  const double whole =
      (by_left * (knots[bin] + spline_bound) + by_right * (knots[bin + 1] + spline_bound)) / (2 * spline_bound);
  BinValues direct = BinValues::Zero();
  direct.head(bin).array() += by_left;
  direct.head(bin + 1).array() += by_right;
  return sizes.array() * (direct.array() - whole);
}

Index bin_of(const SplineKnots& knots, double value) {
  return std::upper_bound(knots.begin() + 1, knots.end() - 1, value) - knots.begin() - 1;
}

/// The value and the slope within a bin, from `RationalSpline::local`.
template <class Real>
std::pair<Real, Real> within_bin(const Eigen::Vector<Real, 7>& local) {
  const Real width = local[2] - local[1];
  const Real height = local[4] - local[3];
  const Real chord = height / width;
  const Real share = (local[0] - local[1]) / width;
  const Real rest = 1.0 - share;
  const Real below = chord + (local[5] + local[6] - 2.0 * chord) * share * rest;
  const Real value = local[3] + height * share * (chord * share + local[5] * rest) / below;
  const Real slope = chord * chord * (local[6] * share * share + 2.0 * chord * share * rest + local[5] * rest * rest) /
                     (below * below);
  return {value, slope};
}

}  // namespace

RationalSpline::RationalSpline(const Parameters& raw) : bounded_(raw.array() / (1 + raw.array().abs() / largest_log)) {
  bounded_[shift_place] = raw[shift_place];
  xs_ = knots_of(bounded_.head<bins>());
  ys_ = knots_of(bounded_.segment<bins>(bins));
  slopes_ << 1, bounded_.segment<bins - 1>(2 * bins).array().exp(), 1;
  precision_ = std::exp(-bounded_[scale_place]);
}

Eigen::Vector<double, 7> RationalSpline::local(double u, Index bin) const {
  return Eigen::Vector<double, 7>(u, xs_[bin], xs_[bin + 1], ys_[bin], ys_[bin + 1], slopes_[bin], slopes_[bin + 1]);
}

RationalSpline::Image RationalSpline::operator()(double x) const {
  const double u = (x - bounded_[shift_place]) * precision_;
  if (!(std::abs(u) < spline_bound)) return {u, -bounded_[scale_place]};
  const auto [value, slope] = within_bin(local(u, bin_of(xs_, u)));
  return {value, std::log(slope) - bounded_[scale_place]};
}

double RationalSpline::inverse(double y) const {
  double u = y;
  if (std::abs(y) < spline_bound) {
    const Index bin = bin_of(ys_, y);
    const double width = xs_[bin + 1] - xs_[bin];
    const double height = ys_[bin + 1] - ys_[bin];
    const double chord = height / width;
    const double rise = y - ys_[bin];
    const double linear = height * slopes_[bin] - rise * (slopes_[bin] + slopes_[bin + 1] - 2 * chord);
    const double quadratic = height * chord - linear;
    const double root = std::sqrt(std::max(linear * linear + 4 * quadratic * chord * rise, 0.0));
    u = xs_[bin] + width * 2 * chord * rise / (linear + root);
  }
  return u / precision_ + bounded_[shift_place];
}

double RationalSpline::backward(double x, double by_value, double by_log_slope, Parameters& gradient) const {
  using Dual = Eigen::AutoDiffScalar<Eigen::Vector<double, 7>>;
  const double u = (x - bounded_[shift_place]) * precision_;
  double by_u = by_value;
  gradient.setZero();
  if (std::abs(u) < spline_bound) {
    const Index bin = bin_of(xs_, u);
    const Eigen::Vector<double, 7> point = local(u, bin);
    Eigen::Vector<Dual, 7> duals;
    for (int i = 0; i < 7; ++i) duals[i] = Dual(point[i], 7, i);
    const auto [value, slope] = within_bin(duals);
    const Eigen::Vector<double, 7> by =
        by_value * value.derivatives() + by_log_slope / slope.value() * slope.derivatives();
    by_u = by[0];
    gradient.head<bins>() = back_through_knots(xs_, bin, by[1], by[2]);
    gradient.segment<bins>(bins) = back_through_knots(ys_, bin, by[3], by[4]);
    if (bin > 0) gradient[2 * bins + bin - 1] = by[5] * slopes_[bin];
    if (bin < bins - 1) gradient[2 * bins + bin] = by[6] * slopes_[bin + 1];
  }
  gradient[scale_place] = -by_u * u - by_log_slope;
  gradient.array() *= (1 - bounded_.array().abs() / largest_log).square();
  gradient[shift_place] = -by_u * precision_;
  return by_u * precision_;
}

}  // namespace driftmix
