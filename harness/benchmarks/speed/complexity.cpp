// Both formulations run the same code, so neither is favoured.
#include "harness/benchmarks/speed/complexity.hpp"

#include <benchmark/benchmark.h>
#include <malloc.h>

#include "core/base/error.hpp"
#include "core/base/progress.hpp"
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

/// One term of the MMD, or a whole fit.
class CostTerm {
 public:
  CostTerm(const PathSize& size, bool joint, std::string name) : problem_(size, joint), name_(std::move(name)) {}

  /// Returns the bytes that a fit holds, with its rows.
  double compute() {
    if (name_ == "fit") {  // Ten Adam steps between two rounds of QPs.
      MmdAlternation fit(problem_.data, problem_.widths, problem_.start,
                         {.variance_floor = problem_.floor, .single = false});
      fit.advance(MmdAlternation::round_steps);
      return heap_bytes() - bytes_before_;
    }
    for (Index i = 0; i < problem_.data.size(); ++i) {
      const KernelSample sample{problem_.data.x(i), problem_.data.w(i), problem_.widths[i]};
      if (name_ == "components") discrepancy_.component_term(problem_.start, sample.sigma, overlaps_);
      if (name_ == "cross") discrepancy_.cross_term(problem_.start, sample, cross_);
      if (name_ == "sample") benchmark::DoNotOptimize(sample_term(sample));
    }
    return 0;
  }

 private:
  double bytes_before_ = heap_bytes();
  Formulation problem_;
  std::string name_;
  Discrepancy discrepancy_{problem_.data.dim()};
  Matrix overlaps_;
  Vector cross_;
};

void time_term(benchmark::State& state, const PathSize& size, bool joint, const std::string& name) {
  CostTerm term(size, joint, name);
  for ([[maybe_unused]] const auto iteration : state) state.counters["bytes"] = term.compute();
}

struct CostAxis {
  const char* name;
  Index PathSize::*member;
  Index largest;
};

/// An exponent shows only where the leading term outweighs the others, so the sizes go as far as time allows.
void register_series(PathSize size, const CostAxis& axis, bool joint, const std::string& name) {
  constexpr double slow_seconds = 0.25;
  constexpr double growth = 1.9;        // Sizes that are powers of two would crowd a few lines of the cache.
  constexpr Index widest_matrix = 256;  // A wider one leaves the cache, and then times the memory.
  constexpr Index fewest_sizes = 4;
  // The cross term's cost is for more rows than dimensions. Otherwise its factorisations outweigh it.
  if (name == "cross" && (axis.member == &PathSize::d || axis.member == &PathSize::times)) size.n *= 16;
  Index& grown = size.*axis.member;
  grown = (grown + 1) / 2;
  for (Index sizes = 1;; ++sizes, grown = std::lround(growth * static_cast<double>(grown))) {
    const std::string label =
        fmt::format("complexity/{}/{}/{}/{}", joint ? "joint" : "per-time", name, axis.name, grown);
    benchmark::RegisterBenchmark(label.c_str(), time_term, size, joint, name)->MinTime(0.01);
    const Stopwatch clock;
    CostTerm(size, joint, name).compute();
    const bool is_largest = grown >= axis.largest || size.d * (joint ? size.times : 1) >= widest_matrix;
    if (sizes >= fewest_sizes && (clock.seconds() > slow_seconds || is_largest)) return;
  }
}

}  // namespace

void register_costs(const PathSize& usual) {
  for (const CostAxis& axis : {CostAxis{"m+1", &PathSize::times, 256}, CostAxis{"d", &PathSize::d, 256},
                               CostAxis{"K", &PathSize::k, usual.n / 3}, CostAxis{"n", &PathSize::n, 32768}}) {
    for (const bool joint : {false, true}) {
      for (const char* term : {"components", "cross", "sample", "fit"}) register_series(usual, axis, joint, term);
    }
  }
}

}  // namespace driftmix
