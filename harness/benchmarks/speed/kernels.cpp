// Each hot kernel's arithmetic rate on data in the cache, beside the peak of fused multiply-adds.
#include "core/simd/kernels.hpp"

#include <benchmark/benchmark.h>

#include "driftmix/distribution.hpp"

namespace driftmix {
namespace {

constexpr Index tile = 256;
constexpr Index width = 10;

void time_kernel(benchmark::State& state, double flops, const std::function<void()>& kernel) {
  for ([[maybe_unused]] const auto iteration : state) kernel();
  state.counters["flops"] = benchmark::Counter(flops, benchmark::Counter::kIsIterationInvariantRate);
}

#ifdef __x86_64__
// Twelve independent chains of multiply-adds keep the arithmetic units full. Operands past 256 bits need their own
// copy.
__attribute__((target("avx2,fma"))) void saturate_256() {
  using Pack = double __attribute__((vector_size(32)));
  std::array<Pack, 12> sums{};
  const Pack step = Pack{} + 0.5;
  for (int i = 0; i < 1000; ++i) {
#pragma GCC unroll 12
    for (Pack& sum : sums) asm volatile("vfmadd231pd %1, %1, %0" : "+x"(sum) : "x"(step));
  }
}

__attribute__((target("avx512f"))) void saturate_512() {
  using Wide = double __attribute__((vector_size(64)));
  std::array<Wide, 12> sums{};
  const Wide step = Wide{} + 0.5;
  for (int i = 0; i < 500; ++i) {
#pragma GCC unroll 12
    for (Wide& sum : sums) asm volatile("vfmadd231pd %1, %1, %0" : "+v"(sum) : "v"(step));
  }
}
#endif

const bool kernels_registered = [] {
  static const Matrix x = Rng(1).normal_matrix(tile, width);
  static const Matrix root = Matrix::Identity(width, width);
  static const Vector w = Vector::Ones(tile);
  static const Eigen::MatrixXf batch = Rng(2).normal_matrix(64, 44).cast<float>();
  static Vector out = Vector::Zero(tile);
  static Matrix second = Matrix::Zero(width, width);
  static Eigen::MatrixXf result = Eigen::MatrixXf::Zero(64, 44);
  const auto add = [](const std::string& name, double flops, const std::function<void()>& kernel) {
    benchmark::RegisterBenchmark(("kernel/" + name).c_str(), time_kernel, flops, kernel)->MinTime(0.2);
  };
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    add("peak/double", 12 * 1000 * 8, __builtin_cpu_supports("avx512f") ? saturate_512 : saturate_256);
#endif
  add("mahalanobis, diagonal/double", tile * width * 4, [] { simd::mahalanobis(x, w.data(), root, true, out.data()); });
  add("mahalanobis, full/double", tile * width * (width + 4),
      [] { simd::mahalanobis(x, w.data(), root, false, out.data()); });
  add("exp and sum/double", tile * 35, [] { simd::exp_sum(x.data(), tile, -0.5, 0, w.data(), out.data()); });
  add("moments, diagonal/double", tile * width * 5,
      [] { simd::add_moments(x, w.data(), w.data(), true, out.data(), second); });
  add("moments, full/double", tile * width * (width + 4),
      [] { simd::add_moments(x, w.data(), w.data(), false, out.data(), second); });
  add("pairs of components, full/double", 16.0 * 17 / 2 * width * width * (2.0 * width / 3 + 3), [] {
    static const Matrix means = x.topRows(16).transpose();
    static const std::vector<Matrix> covariances(16, root);
    static const Indices all = Rng(1).permutation(16);
    static Matrix overlaps(16, 16);
    static std::vector<double> scratch;
    simd::kernel_means({means, covariances, CovarianceShape::full, all, 1}, nullptr, overlaps, scratch);
  });
  add("layer product/float", 2 * 64 * 44 * 20,
      [] { simd::add_product(batch.data(), 64, 44, batch.data(), 1, 44, 20, result.data()); });
  add("layer gradient/float", 2 * 64 * 44 * 20,
      [] { simd::cross_products(batch.data(), 64, 44, batch.data(), 20, result.data()); });
  return true;
}();

}  // namespace
}  // namespace driftmix
