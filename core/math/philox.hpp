#pragma once

#include <Random123/philox.h>

#include "driftmix/random_stream.hpp"

namespace driftmix {

// One source for the CPU includes this, and one for the GPU, so that the interface needs no Random123.
// NOLINTNEXTLINE(misc-definitions-in-headers)
DRIFTMIX_PORTABLE std::array<std::uint64_t, 2> philox_block(std::uint64_t key, std::uint64_t stream,
                                                            std::uint64_t counter) {
  const philox2x64_ctr_t block = philox2x64_R(10, {{counter, stream}}, {{key}});
  return {block.v[0], block.v[1]};
}

}  // namespace driftmix
