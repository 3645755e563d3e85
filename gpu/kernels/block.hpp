#pragma once

#include <cmath>

#include "core/base/portable.hpp"

// A kernel is a plain struct of sizes, device pointers and results. All threads of one block call its `run`.
namespace driftmix::gpu {

#ifdef DRIFTMIX_DEVICE_DOUBLE  // For the tests that compare with the CPU to many digits.
using Real = double;
#else
using Real = float;
#endif

inline constexpr Index block_threads = 128;
/// A thread keeps a few matrices of this order to itself.
inline constexpr Index most_dims = 12;

/// `std::swap` is not for the device.
template <class T>
DRIFTMIX_PORTABLE void exchange(T& a, T& b) {
  const T old = a;
  a = b;
  b = old;
}

/// What stands in for the GPU's barrier when CPU threads make up a block.
struct HostBarrier {
  virtual ~HostBarrier() = default;
  virtual void wait() = 0;
};

/// One thread's view of its block. It is a team, as `Alone` is. All threads must make the same calls in the same order.
struct Block {
  Index rank;
  Index size;
  double* shared;  ///< One value per thread.
  HostBarrier* barrier;

  DRIFTMIX_PORTABLE void sync() const {
#ifdef __CUDA_ARCH__
    __syncthreads();
#else
    barrier->wait();
#endif
  }

  template <class Body>
  DRIFTMIX_PORTABLE void split(Index n, Body body) const {
    for (Index i = rank; i < n; i += size) body(i);
  }

  template <class Body>
  DRIFTMIX_PORTABLE void each(Index n, Body body) const {
    split(n, body);
    sync();
  }

  template <class Body>
  DRIFTMIX_PORTABLE void once(Body body) const {
    each(1, [&](Index) { body(); });
  }

  /// Every thread gets the sum. Its order is fixed, so a run gives the same bits in any batch.
  template <class Term>
  DRIFTMIX_PORTABLE double sum(Index n, Term term) const {
    double own = 0;
    split(n, [&](Index i) { own += term(i); });
    shared[rank] = own;
    sync();
    for (Index step = 1; step < size; step *= 2) {
      if ((rank & (2 * step - 1)) == 0 && rank + step < size) shared[rank] += shared[rank + step];
      sync();
    }
    const double total = shared[0];
    sync();
    return total;
  }

  // The products of a network's layer, as in `simd`.

  DRIFTMIX_PORTABLE void combine_columns(const Real* a, Index rows, Index cols, const Real* x, Real* y) const {
    each(rows, [&](Index i) { y[i] = dot(a + i, rows, x, cols); });
  }
  DRIFTMIX_PORTABLE void dot_columns(const Real* a, Index rows, Index cols, const Real* x, Real* y) const {
    each(cols, [&](Index j) { y[j] = dot(a + j * rows, 1, x, rows); });
  }
  DRIFTMIX_PORTABLE void add_outer(Real* a, Index rows, Index cols, const Real* u, const Real* v) const {
    each(rows * cols, [&](Index entry) { a[entry] += u[entry % rows] * v[entry / rows]; });
  }
  DRIFTMIX_PORTABLE void tanh_in_place(Real* values, Index n) const {
    each(n, [&](Index i) { values[i] = std::tanh(values[i]); });
  }

 protected:
  template <class T>
  DRIFTMIX_PORTABLE static T dot(const T* a, Index stride, const T* x, Index n) {
    T total = 0;
    for (Index i = 0; i < n; ++i) total += a[i * stride] * x[i];
    return total;
  }
};

}  // namespace driftmix::gpu
