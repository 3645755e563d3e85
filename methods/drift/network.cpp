#include "methods/drift/network.hpp"

#include "core/simd/kernels.hpp"

namespace driftmix::drift {

Network Network::at_rest(const Architecture& shape, float noise, Rng& rng) {
  Network network{shape, Parameters::Zero(shape.size())};
  for (Index layer = 0; layer < shape.layers; ++layer) {
    const double deviation = 1 / std::sqrt(static_cast<double>(shape.reads(layer)));
    for (Index i = shape.dense(layer).first; i < shape.dense(layer).end(); ++i)
      network.parameters[i] = static_cast<float>(deviation * rng.normal());
  }
  network.parameters.tail(shape.size() - shape.weights()).setConstant(std::log(noise));
  return network;
}

Eigen::ArrayXf Network::noise() const {
  if (!shape.has_noise) return Eigen::ArrayXf::Zero(shape.dim);
  return parameters.tail(shape.dim).array().min(3).exp();
}

void Network::evaluate(const Batch& states, const Eigen::ArrayXf& times, Batch& rates, Memo& memo) const {
  const Index n = states.rows();
  Batch& units = memo.units;
  units.resize(n, shape.reads(shape.layers));
  memo.slopes.resizeLike(units);
  rates.resizeLike(states);
  units.leftCols(shape.dim) = states.leftCols(shape.dim).cwiseMax(-reach).cwiseMin(reach);
  units.col(shape.dim).setOnes();
  if (shape.has_time) units.col(shape.dim + 1) = times;
  for (Index layer = 0; layer <= shape.layers; ++layer) {
    const Index reads = shape.reads(layer);
    float* out = layer < shape.layers ? &units(0, reads) : rates.data();
    shape.dense(layer).apply(parameters.data(), n, units.data(), out);
    if (layer < shape.layers) simd::silu_in_place(out, n * shape.hidden, &memo.slopes(0, reads));
  }
}

void Network::pull_back(const Memo& memo, const Batch& by_rates, Batch& by_states, Parameters& gradient,
                        Scratch& scratch) const {
  const Index n = by_rates.rows();
  Batch& by_units = scratch.by_units;
  by_units.setZero(n, memo.units.cols());
  scratch.by_weights.resize(shape.weights());
  for (Index layer = shape.layers; layer >= 0; --layer) {
    const Index reads = shape.reads(layer);
    const Index writes = shape.dense(layer).writes;
    const bool is_hidden = layer < shape.layers;
    if (is_hidden) by_units.middleCols(reads, writes).array() *= memo.slopes.middleCols(reads, writes).array();
    const float* by_sums = is_hidden ? &by_units(0, reads) : by_rates.data();
    shape.dense(layer).pull_back(parameters.data(), n, memo.units.data(), by_sums, by_units.data(),
                                 scratch.by_weights.data());
  }
  gradient.head(shape.weights()) += scratch.by_weights;
  by_states.setZero(n, shape.states());
  by_states.leftCols(shape.dim) =
      (memo.units.leftCols(shape.dim).array().abs() < reach).select(by_units.leftCols(shape.dim), 0);
}

}  // namespace driftmix::drift
