#include "core/simd/dispatch.hpp"

namespace driftmix::simd {

InstructionSet widest_instruction_set() {
  using enum InstructionSet;
#ifdef __x86_64__
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("sse4.2") || !__builtin_cpu_supports("pclmul")) return baseline;
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi2")) return sse4;
  const bool has_avx512 = __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
                          __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512cd");
  return has_avx512 ? avx512 : avx2;
#else
  return baseline;
#endif
}

InstructionSet& chosen_instruction_set() {
  static InstructionSet chosen = widest_instruction_set();
  return chosen;
}

}  // namespace driftmix::simd
