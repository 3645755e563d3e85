#include "methods/flow/parameters.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {

Floats flow_mask(const FlowShape& shape) {
  Floats result(shape.size());
  float* next = result.data();
  for (Index layer = 0; layer < shape.layers; ++layer) {
    for (Index h = 0; h < shape.hidden; ++h) {
      for (Index i = 0; i < shape.inputs(); ++i)
        *next++ = shape.seen(layer, i) <= shape.seen(layer, shape.inputs() + h) ? 1 : 0;
    }
    for (Index o = 0; o < shape.outputs(layer); ++o) {
      for (Index i = 0; i < shape.features(); ++i) *next++ = shape.reads(layer, o % shape.dim, i) ? 1 : 0;
    }
  }
  return result;
}

Floats initial_flow(const FlowShape& shape, Rng& rng) {
  Floats result = Floats::Zero(shape.size());
  for (Index layer = 0; layer < shape.layers; ++layer) {
    Eigen::Map<FloatMatrix> first(result.data() + shape.offset(layer), shape.inputs(), shape.hidden);
    first = (rng.normal_matrix(shape.inputs(), shape.hidden) * 0.6).cast<float>();
    first.topRows(shape.dim) /= std::sqrt(static_cast<float>(shape.dim));
  }
  // The base's components start apart, or they would never separate.
  Eigen::Map<FloatMatrix> last(result.data() + shape.offset(shape.layers - 1) + shape.inputs() * shape.hidden,
                               shape.features(), shape.outputs(shape.layers - 1));
  for (Index c = 0; c < shape.components && shape.components > 1; ++c) {
    const double centre = normal_quantile((static_cast<double>(c) + 0.5) / static_cast<double>(shape.components));
    last.row(shape.dim + 1).segment(c * shape.dim, shape.dim).setConstant(static_cast<float>(0.8 * centre));
    last.row(shape.dim + 1).segment((shape.components + c) * shape.dim, shape.dim).setConstant(-0.4F);
  }
  return result.cwiseProduct(flow_mask(shape));
}

}  // namespace driftmix
