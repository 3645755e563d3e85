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

WeightNetwork::WeightNetwork(Index states, Index hidden, Index layers)
    : layout_{states, hidden}, deep_{states, hidden, layers} {
  parameters.setZero(layers > 1 ? deep_.size() : layout_.size());
}

WeightNetwork WeightNetwork::random(const DeepLayout& layout, Rng& rng) {
  WeightNetwork network(layout.states, layout.hidden, layout.layers);
  for (Index layer = 0; layer <= layout.layers; ++layer) {
    const double bound = 1 / std::sqrt(static_cast<double>(layout.reads(layer) - 1));
    for (Index i = layout.dense(layer).first; i < layout.dense(layer).end(); ++i)
      network.parameters[i] = bound * (2 * rng.uniform() - 1);
  }
  return network;
}

void WeightNetwork::evaluate(double t, const double* y, double* slope, double* memo) const {
  if (layers() > 1) return deep_.evaluate(parameters.data(), t, y, slope, memo);
  layout_.evaluate(VectorUnit(), parameters.data(), t, y, slope, memo);
}

void WeightNetwork::pull_back(double* memo, const double* cotangent, double* by_state, double* by_parameters) const {
  if (layers() > 1) return deep_.pull_back(parameters.data(), memo, cotangent, by_state, by_parameters);
  layout_.pull_back(VectorUnit(), parameters.data(), memo, cotangent, by_state, by_parameters);
}

Vector WeightNetwork::penalised() const {
  const auto is_penalised = [&](Index i) {
    return layers() > 1 ? i < parameters.size() - size() : layout_.penalised(i);
  };
  return Vector::NullaryExpr(parameters.size(), [&](Index i) { return is_penalised(i) ? 1.0 : 0.0; });
}

}  // namespace driftmix
