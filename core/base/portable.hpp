#pragma once

#include <cstddef>
#include "driftmix/portable.hpp"

// Where a kernel knows the dimension, unrolling the loops over coordinates keeps its matrices in registers. Unrolling
// a large body would take too many.
#ifdef __CUDA_ARCH__
#define DRIFTMIX_UNROLL _Pragma("unroll")
#define DRIFTMIX_ROLLED _Pragma("unroll 1")
#else
#define DRIFTMIX_UNROLL
#define DRIFTMIX_ROLLED
#endif

// Marks a large function that the CPU calls. A kernel holds a copy, as a call would put its arguments on the stack.
#ifdef __CUDACC__
#define DRIFTMIX_OUTLINED
#else
#define DRIFTMIX_OUTLINED [[gnu::noinline]]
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

/// The indices `first`, `first + step` and so on, below `end`.
template <class Int>
struct StrideOf {
  Int first;
  Int end;
  Int step;

  [[nodiscard]] constexpr Int size() const { return (end - first + step - 1) / step; }
  [[nodiscard]] constexpr Int operator[](Int i) const { return first + i * step; }
};
using Stride = StrideOf<Index>;

/// A team of one thread. A formula that takes a team is shared out among a block's threads on the GPU.
struct Alone {
  using Int = Index;  ///< What it counts in.

  /// Calls `body(i)` for the indices below `n` that are this thread's.
  template <class Body>
  void split(Index n, Body body) const {
    for (Index i = 0; i < n; ++i) body(i);
  }
  /// Sets `out[i]` to `value(i)` for the same indices. A value may read no other entry of `out`.
  template <class Value>
  void assign(float* out, Index n, Value value) const {
    for (Index i = 0; i < n; ++i) out[i] = value(i);
  }
  /// Waits until the others have finished what they are writing.
  void sync() const {}
};

}  // namespace driftmix
