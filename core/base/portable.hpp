#pragma once

#include <cstddef>

// Marks a formula that both the CPU and the GPU run. Such code works on raw arrays, and neither allocates nor throws.
#ifdef __CUDACC__
#define DRIFTMIX_PORTABLE __host__ __device__
#else
#define DRIFTMIX_PORTABLE
#endif

namespace driftmix {

using Index = std::ptrdiff_t;

/// A team of one thread. A formula that takes a team is shared out among a block's threads on the GPU.
struct Alone {
  /// Calls `body(i)` for the indices below `n` that are this thread's.
  template <class Body>
  void split(Index n, Body body) const {
    for (Index i = 0; i < n; ++i) body(i);
  }
  /// Waits until the others have finished what they are writing.
  void sync() const {}
};

}  // namespace driftmix
