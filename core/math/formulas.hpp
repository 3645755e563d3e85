#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/portable.hpp"

// The scalar formulas behind this folder's functions, for both the CPU and the GPU.
namespace driftmix {

inline constexpr double log_root_two_pi = 0.918938533204672741780;

template <class Real>
[[nodiscard]] DRIFTMIX_PORTABLE Real standard_normal_cdf(Real z) {
  return std::erfc(z * Real(-0.70710678118654752440)) / 2;
}

template <class Real>
DRIFTMIX_PORTABLE void softmax_into(const Real* logits, Index size, Real* out) {
  Real top = logits[0];
  for (Index s = 1; s < size; ++s) top = std::max(top, logits[s]);
  Real total = 0;
  for (Index s = 0; s < size; ++s) total += out[s] = std::exp(logits[s] - top);
  for (Index s = 0; s < size; ++s) out[s] /= total;
}

/// The log of a weighted sum of exponentials that may all underflow. It is minus infinity if they are all zero.
template <class Real>
class LogSum {
 public:
  DRIFTMIX_PORTABLE void add(Real exponent, Real weight = 1) {
    const Real smaller = std::exp(-std::abs(exponent - top_));
    sum_ = exponent > top_ ? sum_ * smaller + weight : sum_ + weight * smaller;
    top_ = std::max(top_, exponent);
  }
  [[nodiscard]] DRIFTMIX_PORTABLE Real value() const { return top_ + std::log(sum_); }

 private:
  Real top_ = std::numeric_limits<Real>::lowest();
  Real sum_ = 0;
};

/// R's quantile of type 7, from `order(i)`, the i-th smallest of `size` values. It asks for one or two, ascending.
template <class Order>
[[nodiscard]] DRIFTMIX_PORTABLE double quantile_from_order(Index size, double p, Order order) {
  const double position = p * static_cast<double>(size - 1);
  const auto below = static_cast<Index>(position);
  const double share = position - static_cast<double>(below);
  const double low = order(below);
  return share > 0 ? low + share * (order(below + 1) - low) : low;
}

/// One step of Adam (Kingma and Ba, 2015), for objectives scaled to the order of one.
template <class Real>
class AdamRule {
 public:
  DRIFTMIX_PORTABLE void next_step(double rate) {
    decay1_ *= beta1;
    decay2_ *= beta2;
    size_ = static_cast<Real>(rate * std::sqrt(1 - decay2_) / (1 - decay1_));
  }

  DRIFTMIX_PORTABLE void update(Real& parameter, Real gradient, Real& mean, Real& square) const {
    constexpr auto tiny = Real(1e-25);  // Keeps idle entries out of the slow subnormal range.
    mean = beta1 * mean + (1 - beta1) * gradient + tiny;
    square = beta2 * square + (1 - beta2) * (gradient * gradient) + tiny;
    parameter -= size_ * mean / (std::sqrt(square) + Real(1e-8));
  }

 private:
  static constexpr auto beta1 = Real(0.9);
  static constexpr auto beta2 = Real(0.999);
  double decay1_ = 1;
  double decay2_ = 1;
  Real size_ = 0;
};

struct KMeansRule {
  static constexpr int draws = 4;  ///< Each seed is the best of this many.
  static constexpr int rounds = 30;
  [[nodiscard]] DRIFTMIX_PORTABLE static bool settled(double inertia, double previous) {
    return inertia >= (1 - 1e-3) * previous;
  }
};

/// The minimum of `loss` between `low` and `high`, to a hundredth of that range, by golden sections.
template <class Loss>
[[nodiscard]] DRIFTMIX_PORTABLE double minimise_between(double low, double high, Loss loss) {
  constexpr double section = 0.3819660112501051;
  double best = low + section * (high - low);
  double least = loss(best);
  for (int step = 0; step < 10; ++step) {
    const double probe = low + high - best;
    const double value = loss(probe);
    const double worse = value < least ? best : probe;
    if (value < least) {
      best = probe;
      least = value;
    }
    (worse < best ? low : high) = worse;
  }
  return best;
}

}  // namespace driftmix
