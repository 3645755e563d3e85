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

}  // namespace driftmix
