#pragma once

#include "core/math/formulas.hpp"
#include "driftmix/base.hpp"

namespace driftmix {

/// `AdamRule`, with its moments.
template <class Scalar>
class Adam {
 public:
  using Values = Eigen::Vector<Scalar, Eigen::Dynamic>;

  explicit Adam(Index size) : mean_(Values::Zero(size)), square_(Values::Zero(size)) {}

  void step(Values& parameters, const Values& gradient, double rate) {
    rule_.next_step(rate);
    const AdamRule<Scalar> rule = rule_;  // A copy cannot overlap the arrays, so the loop is vectorised.
    for (Index i = 0; i < parameters.size(); ++i) rule.update(parameters[i], gradient[i], mean_[i], square_[i]);
  }

 private:
  Values mean_;
  Values square_;
  AdamRule<Scalar> rule_;
};

}  // namespace driftmix
