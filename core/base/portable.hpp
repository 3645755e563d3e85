#pragma once

#include <cstddef>

// Marks a formula that both the CPU and the GPU run. Such code works on raw arrays, and neither allocates nor throws.
#ifdef __CUDACC__
#define DRIFTMIX_PORTABLE __host__ __device__
#else
#define DRIFTMIX_PORTABLE
#endif

// Marks a function of plain loops, which GCC then compiles for AVX2 as well. Both versions give the same bits. It must
// not throw. ThreadSanitizer is not yet set up when the program picks a version.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && !defined(__CUDACC__) && \
    !defined(__SANITIZE_THREAD__)
#define DRIFTMIX_WIDE [[gnu::target_clones("avx2", "default"), gnu::flatten]]
#else
#define DRIFTMIX_WIDE
#endif

namespace driftmix {

using Index = std::ptrdiff_t;

/// The indices `first`, `first + step` and so on, below `end`.
struct Stride {
  Index first;
  Index end;
  Index step;

  [[nodiscard]] constexpr Index size() const { return (end - first + step - 1) / step; }
  [[nodiscard]] constexpr Index operator[](Index i) const { return first + i * step; }
};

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
