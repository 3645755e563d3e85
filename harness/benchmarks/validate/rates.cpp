#include "core/base/parallel.hpp"
#include "core/io/csv_writer.hpp"
#include "driftmix/model.hpp"
#include "harness/benchmarks/validate/validate.hpp"
#include "methods/mmd/discrepancy.hpp"
#include "simulation/scenario.hpp"
#include "simulation/scores.hpp"

namespace driftmix::validate {
namespace {

constexpr double kernel_width = 1;

Components pair_at(double centre, double half_gap) {
  return {Matrix{{centre - half_gap, centre + half_gap}}, {Matrix::Ones(1, 1), Matrix::Ones(1, 1)}, true};
}

/// The MMD estimate of two unit Gaussians of equal weight, as in the paper's theorems: the exact minimiser. Its errors
/// are the MMD from the truth, and the distance of the means.
Eigen::Vector2d estimation_errors(double true_half_gap, Index n, Rng rng) {
  const Vector halves = to_vector({0.5, 0.5});
  const Matrix x = GaussianMixture(pair_at(0, true_half_gap).weighted(halves)).sample(n, rng);
  const Vector w = Vector::Ones(n);
  Discrepancy discrepancy(1);
  // In the centre and the squared half gap the loss is regular even at a collision, so Newton's method converges.
  const auto gradient = [&](const Eigen::Vector2d& at) {
    const double half_gap = std::sqrt(at[1]);
    Components slopes = pair_at(0, 0).zeros();
    discrepancy.accumulate(pair_at(at[0], half_gap), halves, {x, w, kernel_width}, 1, slopes);
    return Eigen::Vector2d(slopes.means.sum(), (slopes.means(0, 1) - slopes.means(0, 0)) / (2 * half_gap));
  };
  Eigen::Vector2d at(x.mean(), std::max((x.array() - x.mean()).square().mean() - 1, 0.01));
  for (int step = 0; step < 8; ++step) {
    for (Index j = 0; j < 2; ++j) {
      const double slope = gradient(at)[j];
      const double curvature = (gradient(at + 1e-4 * Eigen::Vector2d::Unit(j))[j] - slope) / 1e-4;
      at[j] -= std::clamp(slope / std::abs(curvature), -0.5, 0.5);
      at[1] = std::max(at[1], 1e-10);
    }
  }
  const Components fitted = pair_at(at[0], std::sqrt(at[1]));
  Components both{Matrix(1, 4), std::vector<Matrix>(4, Matrix::Ones(1, 1)), true};
  both.means << fitted.means, pair_at(0, true_half_gap).means;
  Matrix overlaps;
  discrepancy.component_term(both, kernel_width, overlaps);
  const Vector difference = to_vector({0.5, 0.5, -0.5, -0.5});
  return {std::sqrt(std::max(0.0, difference.dot(overlaps * difference))),
          (both.means.leftCols(2) - both.means.rightCols(2)).norm()};
}

double approximation_error(Index k, Index replicate) {
  const Scenario& paper = find_scenario("paper");
  // A wider kernel cannot see how wide many close components are, and the L2 error then grows with their number.
  const Settings settings{
      {"components", std::to_string(k)}, {"bandwidth", "0.1"}, {"ridge", "1e-4"}, {"patience", "0"}, {"steps", "200"}};
  const Model model = fit(find_method("mmdfit"), simulate(paper, 1, 5000, replicate), {.settings = settings});
  double worst = 0;
  for (int i = 0; i <= 10; ++i)
    worst = std::max(worst, score(*model.at(i / 10.0), *paper.truth(i / 10.0, 1), 1).relative_l2);
  return worst;
}

}  // namespace

std::string rates(Index replicates) {
  CsvWriter table("regime", "measure", "size", "replicate", "error");
  for (const double half_gap : {2.0, 0.0}) {
    for (Index n = 100; n <= 25600; n *= 4) {
      Matrix errors(2, replicates);
      parallel_for(replicates, [&](Index r) { errors.col(r) = estimation_errors(half_gap, n, Rng(n, "rates", r)); });
      for (Index i = 0; i < errors.size(); ++i)
        table.row(half_gap > 0 ? "separated" : "colliding", i % 2 == 0 ? "MMD" : "means", n, i / 2 + 1, errors(i));
    }
  }
  for (const Index k : {2, 4, 8, 16, 32}) {
    Vector errors(std::max<Index>(2, replicates / 50));
    parallel_for(errors.size(), [&](Index r) { errors[r] = approximation_error(k, r + 1); });
    for (Index r = 0; r < errors.size(); ++r) table.row("components", "worst relative L2", k, r + 1, errors[r]);
  }
  return table.text();
}

}  // namespace driftmix::validate
