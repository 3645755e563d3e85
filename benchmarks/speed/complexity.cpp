// Proposition 2 of the paper: the cost of the MMD per time, against one joint mixture in d (m + 1) dimensions.
// Both formulations run the same code, so neither is favoured.
#include <benchmark/benchmark.h>
#include <malloc.h>

#include "core/base/error.hpp"
#include "core/math/distances.hpp"
#include "methods/mmd/alternation.hpp"

namespace driftmix {
namespace {

struct Size {
  Index times = 8;  ///< m + 1
  Index d = 4;
  Index k = 4;
  Index n = 256;
};

/// n trajectories through K clusters: as one snapshot per time, or as one snapshot of whole trajectories.
struct Formulation {
  Formulation(const Size& size, bool joint) {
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

void time_term(benchmark::State& state, const Size& size, bool joint, const std::string& term) {
  const double before = heap_bytes();
  const Formulation problem(size, joint);
  Discrepancy discrepancy(problem.data.dim());
  Matrix overlaps;
  Vector cross;
  for ([[maybe_unused]] const auto iteration : state) {
    if (term == "fit") {  // Ten Adam steps between two rounds of QPs.
      MmdAlternation fit(problem.data, problem.widths, problem.start, {.variance_floor = problem.floor});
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

const bool complexity_registered = [] {
  const std::vector<std::tuple<const char*, Index Size::*, Index>> axes{
      {"m+1", &Size::times, 4}, {"d", &Size::d, 2}, {"K", &Size::k, 2}, {"n", &Size::n, 128}};
  for (const auto& [axis, member, smallest] : axes) {
    for (Index value = smallest; value <= 8 * smallest; value *= 2) {
      Size size;
      size.*member = value;
      for (const bool joint : {false, true}) {
        for (const std::string term : {"components", "cross", "sample", "fit"}) {
          const std::string name =
              fmt::format("complexity/{}/{}/{}/{}", joint ? "joint" : "per-time", term, axis, value);
          benchmark::RegisterBenchmark(name.c_str(), time_term, size, joint, term)->MinTime(0.03);
        }
      }
    }
  }
  return true;
}();

}  // namespace
}  // namespace driftmix
