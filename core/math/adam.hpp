#pragma once

#include <cmath>

#include "core/base/types.hpp"

namespace driftmix {

/// Adam (Kingma and Ba, 2015), for objectives scaled to the order of one.
template <class Scalar>
class Adam {
 public:
  using Values = Eigen::Vector<Scalar, Eigen::Dynamic>;

  explicit Adam(Index size) : mean_(Values::Zero(size)), square_(Values::Zero(size)) {}

  void step(Values& parameters, const Values& gradient, double rate) {
    constexpr auto beta1 = Scalar(0.9);
    constexpr auto beta2 = Scalar(0.999);
    constexpr auto epsilon = Scalar(1e-8);
    constexpr auto tiny = Scalar(1e-25);  // Keeps idle entries out of the slow subnormal range.
    decay1_ *= beta1;
    decay2_ *= beta2;
    mean_.array() = beta1 * mean_.array() + (1 - beta1) * gradient.array() + tiny;
    square_.array() = beta2 * square_.array() + (1 - beta2) * gradient.array().square() + tiny;
    const auto size = static_cast<Scalar>(rate * std::sqrt(1 - decay2_) / (1 - decay1_));
    parameters.array() -= size * mean_.array() / (square_.array().sqrt() + epsilon);
  }

 private:
  Values mean_;
  Values square_;
  double decay1_ = 1;
  double decay2_ = 1;
};

}  // namespace driftmix
