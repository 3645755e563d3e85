#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>

#include "core/base/portable.hpp"

// All that a kernel needs of the hardware, on a GPU and where CPU threads make up a block.
namespace driftmix::gpu {

inline constexpr int block_threads = 128;
inline constexpr int warp_threads = 32;

#ifdef __CUDA_ARCH__

// Unrolls a hot loop far enough to overlap its loads.
#define DRIFTMIX_BY_FOURS _Pragma("unroll 4")

struct Threads {
  __device__ static int rank() { return static_cast<int>(threadIdx.x); }
  __device__ static constexpr int size() { return block_threads; }
  __device__ static constexpr int warp() { return warp_threads; }
  __device__ static void sync() { __syncthreads(); }

  template <class T, int N>
  __device__ static void sum_lanes(int lanes, T (&values)[N]) {
    for (int gap = lanes / 2; gap > 0; gap /= 2) {
#pragma unroll
      for (T& value : values) value += __shfl_xor_sync(~0U, value, gap);
    }
  }

  __device__ static double* warp_sums() {
    __shared__ double sums[block_threads / warp_threads];
    return sums;
  }

  __device__ static std::uint64_t nanoseconds() {
    std::uint64_t now = 0;
    asm volatile("mov.u64 %0, %%globaltimer;" : "=l"(now));
    return now;
  }

  __device__ static void publish(std::uint32_t& flag) {
    __threadfence_system();
    __syncthreads();
    if (rank() == 0) static_cast<volatile std::uint32_t&>(flag) = 1;
  }
};

#else

#define DRIFTMIX_BY_FOURS

/// What the CPU threads of one block have in common.
struct HostBlock {
  virtual ~HostBlock() = default;
  virtual void wait() = 0;

  int size = 1;
  const void* offers[block_threads]{};
  double sums[block_threads]{};
};

struct Threads {
  HostBlock* block;
  int own_rank;

  [[nodiscard]] int rank() const { return own_rank; }
  [[nodiscard]] int size() const { return block->size; }
  /// The most lanes that can be summed: a power of two that divides the size.
  [[nodiscard]] int warp() const { return std::min(+warp_threads, size() & -size()); }
  void sync() const { block->wait(); }

  /// Each run of `lanes` threads, a power of two, gets the sums of its `values`. It is no barrier.
  template <class T, int N>
  void sum_lanes(int lanes, T (&values)[N]) const {
    for (int gap = lanes / 2; gap > 0; gap /= 2) {
      T other[N];
      block->offers[rank()] = values;
      sync();
      std::copy_n(static_cast<const T*>(block->offers[rank() ^ gap]), N, other);
      sync();
      for (int i = 0; i < N; ++i) values[i] += other[i];
    }
  }

  /// Shared memory for a value from each warp.
  [[nodiscard]] double* warp_sums() const { return block->sums; }

  [[nodiscard]] static std::uint64_t nanoseconds() {
    return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
  }

  /// Raises `flag`, once all that the threads have written is visible to the host and to other blocks.
  void publish(std::uint32_t& flag) const {
    sync();
    if (rank() == 0) std::atomic_ref(flag).store(1, std::memory_order_release);
  }
};

#endif

}  // namespace driftmix::gpu
