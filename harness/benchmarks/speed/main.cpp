// Usage: driftmix-speed workloads DIM N | costs M+1 D K N [GOOGLE BENCHMARK'S FLAGS]
#include <benchmark/benchmark.h>

#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "harness/benchmarks/speed/complexity.hpp"
#include "harness/benchmarks/speed/workloads.hpp"

namespace driftmix {
namespace {

Index size_from(const char* word) {
  const double size = to_number(word).value_or(0);
  if (size < 1 || size > 1e7 || size != std::floor(size))
    throw InputError("a size is a whole number, unlike '{}'", word);
  return static_cast<Index>(size);
}

void run_speed(int argc, char** argv) {
  const std::string what = argc > 1 ? argv[1] : "";
  set_threads(1);
  if (what == "workloads" && argc == 4)
    return (void)std::puts(dump_json(time_workloads(size_from(argv[2]), size_from(argv[3]))).c_str());
  if (what != "costs" || argc < 6) throw InputError("give workloads or costs, and sizes");
  const PathSize size{size_from(argv[2]), size_from(argv[3]), size_from(argv[4]), size_from(argv[5])};
  register_costs(size);
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
}

}  // namespace
}  // namespace driftmix

int main(int argc, char** argv) {
  try {
    driftmix::run_speed(argc, argv);
  } catch (const driftmix::InputError& error) {
    std::fprintf(stderr, "driftmix-speed: %s\n", error.what());
    return 2;
  }
}
