#include "methods/flow/shape.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {

Floats FlowShape::mask() const {
  Floats result(offset(layers));
  float* next = result.data();
  for (Index layer = 0; layer < layers; ++layer) {
    // How many coordinates, in the layer's order, a feature may have seen.
    const auto seen = [&](Index feature) {
      if (feature < dim) return rank(layer, feature) + 1;
      return feature < inputs() ? 0 : (feature - inputs()) % dim;
    };
    for (Index h = 0; h < hidden; ++h) {
      for (Index i = 0; i < inputs(); ++i) *next++ = seen(i) <= seen(inputs() + h) ? 1 : 0;
    }
    for (Index o = 0; o < outputs(layer); ++o) {
      for (Index i = 0; i < features(); ++i) *next++ = seen(i) <= rank(layer, o % dim) ? 1 : 0;
    }
  }
  return result;
}

Floats FlowShape::initial(Rng& rng) const {
  Floats result = Floats::Zero(offset(layers));
  for (Index layer = 0; layer < layers; ++layer) {
    Eigen::Map<FloatMatrix> first(result.data() + offset(layer), inputs(), hidden);
    first = (rng.normal_matrix(inputs(), hidden) * 0.6).cast<float>();
    first.topRows(dim) /= std::sqrt(static_cast<float>(dim));
  }
  // The base's components start apart, or they would never separate.
  Eigen::Map<FloatMatrix> last(result.data() + offset(layers - 1) + inputs() * hidden, features(), outputs(layers - 1));
  for (Index c = 0; c < components && components > 1; ++c) {
    const double centre = normal_quantile((static_cast<double>(c) + 0.5) / static_cast<double>(components));
    last.row(dim + 1).segment(c * dim, dim).setConstant(static_cast<float>(0.8 * centre));
    last.row(dim + 1).segment((components + c) * dim, dim).setConstant(-0.4F);
  }
  return result.cwiseProduct(mask());
}

}  // namespace driftmix
