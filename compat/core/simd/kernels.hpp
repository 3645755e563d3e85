#pragma once

// Adds the names of version 0.1 to the header of the same path.
#include "../../../core/simd/kernels.hpp"

namespace driftmix::simd {

/// Where values[i] < smallest[i], copies it there and sets labels[i] to `label`.
inline void keep_smaller(const double* values, Index label, Index n, double* smallest, Index* labels) {
  for (Index i = 0; i < n; ++i) {
    if (!(values[i] < smallest[i])) continue;
    smallest[i] = values[i];
    labels[i] = label;
  }
}

}  // namespace driftmix::simd
