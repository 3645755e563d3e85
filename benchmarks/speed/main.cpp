// `driftmix-speed workloads DIM N` prints the timed workloads. Any other arguments go to Google Benchmark.
#include <benchmark/benchmark.h>

#include "benchmarks/speed/workloads.hpp"
#include "core/base/parallel.hpp"

int main(int argc, char** argv) {
  driftmix::set_threads(1);
  if (argc == 4 && std::string_view(argv[1]) == "workloads") {
    std::puts(driftmix::dump_json(driftmix::time_workloads(std::stol(argv[2]), std::stol(argv[3]))).c_str());
    return 0;
  }
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  benchmark::RunSpecifiedBenchmarks();
}
