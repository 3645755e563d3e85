#pragma once

#include <cmath>

#include "harness/gpu/kernels/threads.hpp"

// A kernel is a plain struct of sizes, device pointers and results. All threads of one block call its `run`.
// If it has a `lay_out(place)`, which calls `place(pointer, size)` for each of its work arrays, those are put in shared
// memory as far as they fit, and otherwise in its `overflow`.
namespace driftmix::gpu {

#ifdef DRIFTMIX_DEVICE_DOUBLE  // For the tests that compare with the CPU to many digits.
using Real = double;
#else
using Real = float;
#endif

/// A thread keeps a few matrices of this order to itself.
inline constexpr int most_dims = 12;

/// `std::swap` is not for the device.
template <class T>
DRIFTMIX_PORTABLE void exchange(T& a, T& b) {
  const T old = a;
  a = b;
  b = old;
}

/// One thread's view of its block. It is a team, as `Alone` is. All threads must make the same calls in the same order.
struct Block : Threads {
  using Int = int;

  template <class Body>
  DRIFTMIX_PORTABLE void split(Index n, Body body) const {
    DRIFTMIX_ROLLED
    for (int i = rank(); i < static_cast<int>(n); i += size()) body(i);
  }

  template <class Body>
  DRIFTMIX_PORTABLE void each(Index n, Body body) const {
    split(n, body);
    sync();
  }

  template <class Body>
  DRIFTMIX_PORTABLE void once(Body body) const {
    if (rank() == 0) body();
    sync();
  }

  /// Every thread gets the sum. Its order is fixed, so a run gives the same bits in any batch.
  template <class Term>
  DRIFTMIX_PORTABLE double sum(Index n, Term term) const {
    double own[1] = {};
    split(n, [&](int i) { own[0] += term(i); });
    sum_lanes(warp(), own);
    if (rank() % warp() == 0) warp_sums()[rank() / warp()] = own[0];
    sync();
    double total = 0;
    for (int i = 0; i < size() / warp(); ++i) total += warp_sums()[i];
    sync();
    return total;
  }

  /// Gives each of `tasks` to `lanes` neighbouring threads. Each adds its part to a zeroed `Sums` by `add(task, lane,
  /// sums)`, and the first then calls `store(task, sums)` with the totals.
  template <class Sums, class Add, class Store>
  DRIFTMIX_PORTABLE void sum_each(int tasks, int lanes, Add add, Store store) const {
    const int lane = rank() % lanes;
    for (int first = 0; first < tasks; first += size() / lanes) {
      const int task = first + rank() / lanes;
      Sums sums{};
      if (task < tasks) add(task, lane, sums);
      sum_lanes(lanes, sums.values);
      if (task < tasks && lane == 0) store(task, sums);
    }
    sync();
  }

  /// The lanes that end `tasks` soonest, if they share `steps` steps of each and repeat `setup` others.
  [[nodiscard]] DRIFTMIX_PORTABLE int best_lanes(int tasks, int steps, int setup) const {
    const auto time = [&](int lanes) { return (tasks * lanes + size() - 1) / size() * (steps / lanes + setup); };
    int best = 1;
    for (int lanes = 2; lanes <= warp(); lanes *= 2) best = time(lanes) < time(best) ? lanes : best;
    return best;
  }

  // The products of a network's layer, as in `simd`.

  DRIFTMIX_PORTABLE void combine_columns(const Real* a, Index rows, Index cols, const Real* x, Real* y) const {
    each(rows, [&](int i) { y[i] = dot(a + i, rows, x, cols); });
  }
  DRIFTMIX_PORTABLE void dot_columns(const Real* a, Index rows, Index cols, const Real* x, Real* y) const {
    each(cols, [&](int j) { y[j] = dot(a + j * rows, 1, x, rows); });
  }
  DRIFTMIX_PORTABLE void add_outer(Real* a, Index rows, Index cols, const Real* u, const Real* v) const {
    const auto height = static_cast<int>(rows);
    each(rows * cols, [&](int entry) { a[entry] += u[entry % height] * v[entry / height]; });
  }
  DRIFTMIX_PORTABLE void tanh_in_place(Real* values, Index n) const {
    each(n, [&](int i) { values[i] = std::tanh(values[i]); });
  }

 private:
  template <class T>
  DRIFTMIX_PORTABLE static T dot(const T* a, Index stride, const T* x, Index n) {
    T total = 0;
    for (Index i = 0; i < n; ++i) total += a[i * stride] * x[i];
    return total;
  }
};

/// A kernel whose steps a user sets has one of these as its `deadline`. It gives up there, and the host then discards
/// it.
struct Deadline {
  std::uint64_t nanoseconds = 0;  ///< From the block's start when it is sent, and on the block's clock once it runs.

  /// All threads get the same answer.
  [[nodiscard]] DRIFTMIX_PORTABLE bool has_passed(const Block& block) const {
    return block.sum(1, [&](int) { return Block::nanoseconds() > nanoseconds ? 1 : 0; }) > 0;
  }
};

}  // namespace driftmix::gpu
