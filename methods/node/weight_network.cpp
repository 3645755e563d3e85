#include "methods/node/weight_network.hpp"

#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

struct VectorUnit : Alone {
  static constexpr auto combine_columns = simd::combine_columns;
  static constexpr auto dot_columns = simd::dot_columns;
  static constexpr auto add_outer = simd::add_outer;
  static constexpr auto tanh_in_place = simd::tanh_in_place;
};

}  // namespace

WeightNetwork::WeightNetwork(Index states, Index hidden) : layout_{states, hidden} {
  parameters.setZero(layout_.size());
}

void WeightNetwork::evaluate(double t, const double* y, double* slope, double* memo) const {
  layout_.evaluate(VectorUnit(), parameters.data(), t, y, slope, memo);
}

void WeightNetwork::pull_back(double* memo, const double* cotangent, double* by_state, double* by_parameters) const {
  layout_.pull_back(VectorUnit(), parameters.data(), memo, cotangent, by_state, by_parameters);
}

Vector WeightNetwork::penalised() const {
  return Vector::NullaryExpr(layout_.size(), [&](Index i) { return layout_.penalised(i) ? 1.0 : 0.0; });
}

}  // namespace driftmix
