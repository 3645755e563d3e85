#pragma once

#include <cstddef>

namespace driftmix::gpu {

/// The `__global__` function of the kernel with this number. Its one argument is the array of tasks.
[[nodiscard]] const void* kernel_entry(std::size_t kernel);

}  // namespace driftmix::gpu
