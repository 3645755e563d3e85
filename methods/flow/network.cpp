#include "methods/flow/network.hpp"

#include "core/simd/sparse_kernels.hpp"

namespace driftmix {
namespace {

MaskedTeam::Wiring wiring_of(const FlowShape& shape) {
  MaskedTeam::Wiring wiring(2 * shape.dim);
  for (Index place = 0; place < std::min<Index>(shape.layers, 2) * shape.dim; ++place) {
    wiring[place].reserve(shape.features());
    for (Index i = 0; i < shape.features(); ++i) {
      if (shape.reads(place / shape.dim, place % shape.dim, i)) wiring[place].push_back(i);
    }
  }
  return wiring;
}

}  // namespace

void MaskedTeam::set_outputs(Index layer, const float* x, Index batch, Index inputs, const float* w, Stride outputs,
                             float* y) const {
  const Index dim = count(wiring) / 2;
  for (Index j = outputs.first; j < dim; j += outputs.step)
    simd::set_sparse_product(wiring[layer % 2 * dim + j], x, batch, inputs, w, {j, outputs.end, dim}, y);
}

void MaskedTeam::cross_outputs(Index layer, const float* x, Index batch, Index inputs, const float* y, Index outputs,
                               float* w) const {
  const Index dim = count(wiring) / 2;
  for (Index j = 0; j < dim; ++j)
    simd::sparse_cross_products(wiring[layer % 2 * dim + j], x, batch, inputs, y, {j, outputs, dim}, w);
}

FlowBatch::FlowBatch(const FlowShape& shape, Index rows)
    : shape_(shape),
      wiring_(wiring_of(shape)),
      memory_(rows / simd::batch_multiple *
              (last_outputs() + FlowMemory::feature_columns(shape) + FlowMemory::plane_columns(shape))),
      log_density_(rows) {
  pass().set_times([](Index) { return 0.5F; });
}

FlowPass<MaskedTeam> FlowBatch::pass() {
  float* planes = work() + rows() * FlowMemory::feature_columns(shape_);
  return {{{}, wiring_}, shape_, rows(), {log_density_.data(), conditionals().data(), work(), planes}};
}

void FlowBatch::set_times(const Floats& t) {
  pass().set_times([&](Index i) { return t[i]; });
}

const Floats& FlowBatch::forward(const Floats& parameters) {
  pass().forward(parameters.data());
  return log_density_;
}

void FlowBatch::backward(const Floats& parameters, const Floats& weights, Floats& gradient) {
  gradient.setZero(parameters.size());
  pass().backward(parameters.data(), weights.data(), gradient.data());
}

void FlowBatch::sample(const Floats& parameters, Rng& rng) { pass().sample(parameters.data(), rng); }

}  // namespace driftmix
