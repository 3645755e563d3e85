#include "methods/flow/network.hpp"

namespace driftmix {

FlowBatch::FlowBatch(const FlowShape& shape, Index rows)
    : shape_(shape),
      memory_(rows / simd::batch_multiple *
              (last_outputs() + FlowMemory::feature_columns(shape) + FlowMemory::plane_columns(shape))),
      log_density_(rows) {
  pass().set_times([](Index) { return 0.5F; });
}

FlowPass<VectorTeam> FlowBatch::pass() {
  float* planes = work() + rows() * FlowMemory::feature_columns(shape_);
  return {{}, shape_, rows(), {log_density_.data(), conditionals().data(), work(), planes}};
}

void FlowBatch::set_times(const Floats& t) {
  pass().set_times([&](Index i) { return t[i]; });
}

const Floats& FlowBatch::forward(const Floats& parameters) {
  pass().forward(parameters.data());
  return log_density_;
}

void FlowBatch::backward(const Floats& parameters, const Floats& weights, Floats& gradient) {
  gradient.resize(parameters.size());
  pass().backward(parameters.data(), weights.data(), gradient.data());
}

void FlowBatch::sample(const Floats& parameters, Rng& rng) { pass().sample(parameters.data(), rng); }

}  // namespace driftmix
