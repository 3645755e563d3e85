#pragma once

#include <array>
#include <cstddef>

// Picks a kernel's version for this processor. Include it before Highway's headers.
//
// Highway's own choice lives in its shared library, which in Debian 12 calibrates a timer whenever it is loaded. That
// takes 3 ms, a third of a small fit.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_AVX3_DL)

namespace driftmix::simd {

enum class InstructionSet : std::size_t { baseline, sse4, avx2, avx512 };

[[nodiscard]] InstructionSet widest_instruction_set();
/// The set that the kernels use. It starts as the widest, and tests lower it.
[[nodiscard]] InstructionSet& chosen_instruction_set();

/// A version is null if it was not compiled.
template <class Kernel>
[[nodiscard]] Kernel* chosen_version(const std::array<Kernel*, 4>& versions) {
  auto place = static_cast<std::size_t>(chosen_instruction_set());
  while (versions[place] == nullptr) --place;
  return versions[place];
}

}  // namespace driftmix::simd

#define DRIFTMIX_DISPATCH(name)                        \
  chosen_version<decltype(HWY_STATIC_DISPATCH(name))>( \
      {&HWY_STATIC_DISPATCH(name), HWY_CHOOSE_SSE4(name), HWY_CHOOSE_AVX2(name), HWY_CHOOSE_AVX3(name)})
