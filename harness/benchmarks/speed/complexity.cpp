// Both formulations run the same code, so neither is favoured.
#include "harness/benchmarks/speed/complexity.hpp"

#include <benchmark/benchmark.h>
#include <malloc.h>

#include "core/base/error.hpp"
#include "core/math/distances.hpp"
#include "methods/mmd/alternation.hpp"

namespace driftmix {
namespace {

/// n trajectories through K clusters: as one snapshot per time, or as one snapshot of whole trajectories.
struct Formulation {
  Formulation(const PathSize& size, bool joint) {
    Rng rng(1);
    Matrix paths = rng.normal_matrix(size.n, size.d * size.times);
    for (Index i = 0; i < size.n; ++i) paths.row(i).array() += static_cast<double>(i % size.k);
    const Index snapshots = joint ? 1 : size.times;
    const Index dim = paths.cols() / snapshots;
    Series rows(Vector(snapshots * size.n), Matrix(snapshots * size.n, dim));
    for (Index i = 0; i < snapshots; ++i) {
      rows.t.segment(i * size.n, size.n).setConstant(static_cast<double>(i));
      rows.x.middleRows(i * size.n, size.n) = paths.middleCols(i * dim, dim);
    }
    data = group_by_count(rows, snapshots);
    widths = median_distances(data);
    floor = Vector::Constant(dim, 1e-3);
    start = components_of_clusters(rows, k_means(rows.x, rows.w, size.k, rng), floor);
  }

  Snapshots data;
  Vector widths;
  Vector floor;
  Components start;
};

double heap_bytes() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

void time_term(benchmark::State& state, const PathSize& size, bool joint, const std::string& term) {
  const double before = heap_bytes();
  const Formulation problem(size, joint);
  Discrepancy discrepancy(problem.data.dim());
  Matrix overlaps;
  Vector cross;
  for ([[maybe_unused]] const auto iteration : state) {
    if (term == "fit") {  // Ten Adam steps between two rounds of QPs.
      MmdAlternation fit(problem.data, problem.widths, problem.start,
                         {.variance_floor = problem.floor, .single = false});
      fit.advance(MmdAlternation::round_steps);
      state.counters["bytes"] = heap_bytes() - before;
      continue;
    }
    for (Index i = 0; i < problem.data.size(); ++i) {
      const KernelSample sample{problem.data.x(i), problem.data.w(i), problem.widths[i]};
      if (term == "components") discrepancy.component_term(problem.start, sample.sigma, overlaps);
      if (term == "cross") discrepancy.cross_term(problem.start, sample, cross);
      if (term == "sample") benchmark::DoNotOptimize(sample_term(sample));
    }
  }
}

}  // namespace

void register_costs(const PathSize& usual) {
  const std::vector<std::pair<const char*, Index PathSize::*>> axes{
      {"m+1", &PathSize::times}, {"d", &PathSize::d}, {"K", &PathSize::k}, {"n", &PathSize::n}};
  for (const auto& [axis, member] : axes) {
    const Index smallest = (usual.*member + 1) / 2;
    for (Index value = smallest; value <= 8 * smallest; value *= 2) {
      PathSize size = usual;
      size.*member = value;
      for (const bool joint : {false, true}) {
        for (const std::string term : {"components", "cross", "sample", "fit"}) {
          const std::string name =
              fmt::format("complexity/{}/{}/{}/{}", joint ? "joint" : "per-time", term, axis, value);
          benchmark::RegisterBenchmark(name.c_str(), time_term, size, joint, term)->MinTime(0.02);
        }
      }
    }
  }
}

}  // namespace driftmix
