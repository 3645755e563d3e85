#pragma once

#include "driftmix/base.hpp"

namespace driftmix {

struct WeightedValues {
  Vector x;
  Vector w;
};

/// A few weighted values that give the same sum of any Gaussian kernel of width `sigma` or more, to a millionth of the
/// total weight. Each stretch of a few widths is replaced by the Gauss quadrature of its own rows.
[[nodiscard]] WeightedValues condensed(const VectorView& x, const VectorView& w, double sigma);

}  // namespace driftmix
