#include "core/base/progress.hpp"
#include "core/math/statistics.hpp"
#include "driftmix/model.hpp"
#include "harness/benchmarks/speed/complexity.hpp"
#include "simulation/scores.hpp"

namespace driftmix {
namespace {

/// Clusters three deviations apart, whose noise has this correlation from one time to the next.
GaussianMixture path_distribution(const PathSize& size, double correlation) {
  const Index dim = size.times * size.d;
  const Matrix covariance = Matrix::NullaryExpr(dim, dim, [&](Index a, Index b) {
    return a % size.d == b % size.d ? std::pow(correlation, std::abs(a / size.d - b / size.d)) : 0;
  });
  const double spacing = 3 / std::sqrt(static_cast<double>(size.d));
  std::vector<GaussianGroup> clusters;
  for (Index s = 0; s < size.k; ++s)
    clusters.push_back(
        gaussian(1 / static_cast<double>(size.k), Vector::Constant(dim, spacing * static_cast<double>(s)), covariance));
  return GaussianMixture(clusters);
}

GaussianMixture at_one_time(const GaussianMixture& paths, Index time, Index d) {
  std::vector<GaussianGroup> groups;
  for (const GaussianGroup& group : paths.groups())
    groups.push_back(
        {group.weights, group.means.middleCols(time * d, d), group.covariance.block(time * d, time * d, d, d)});
  return GaussianMixture(groups);
}

Series rows_of_paths(const Matrix& paths, const PathSize& size) {
  Series rows(Vector(size.times * paths.rows()), Matrix(size.times * paths.rows(), size.d));
  for (Index i = 0; i < size.times; ++i) {
    rows.t.segment(i * paths.rows(), paths.rows()).setConstant(static_cast<double>(i));
    rows.x.middleRows(i * paths.rows(), paths.rows()) = paths.middleCols(i * size.d, size.d);
  }
  return rows;
}

/// The seconds, the mean relative L2 error at single times, and the log density lost on whole paths.
Eigen::Vector3d try_formulation(const PathSize& size, const GaussianMixture& truth, bool joint, Index replicate) {
  constexpr Index new_paths = 2000;
  Rng rng(replicate, "paths");
  const Matrix paths = truth.sample(size.n, rng);
  const Matrix unseen = truth.sample(new_paths, rng);
  const Series rows = joint ? Series(Vector::Zero(size.n), paths) : rows_of_paths(paths, size);
  const Stopwatch clock;
  const Model model =
      fit(find_method("mmdfit"), rows, {.settings = {{"components", std::to_string(size.k)}, {"covariance", "full"}}});
  const double seconds = clock.seconds();
  double error = 0;
  for (Index i = 0; i < size.times; ++i) {
    const GaussianMixture fitted(model.components(joint ? 0 : static_cast<double>(i)));
    error += score(joint ? at_one_time(fitted, i, size.d) : fitted, at_one_time(truth, i, size.d), 1).relative_l2;
  }
  const Series points = joint ? Series(Vector::Zero(new_paths), unseen) : rows_of_paths(unseen, size);
  const double lost = truth.logpdf(unseen).mean() - model.logpdf(points.t, points.x).sum() / new_paths;
  return {seconds, error / static_cast<double>(size.times), lost};
}

}  // namespace

Frame joint_against_per_time(const PathSize& size) {
  constexpr Index replicates = 5;
  Frame table("correlation", "formulation", "seconds", "relative_l2", "path_log_density_lost");
  for (const double correlation : {0.0, 0.8}) {
    const GaussianMixture truth = path_distribution(size, correlation);
    for (const bool joint : {false, true}) {
      Vector mean = Vector::Zero(3);
      for (Index r = 0; r < replicates; ++r) mean += try_formulation(size, truth, joint, r) / replicates;
      table.row(correlation, joint ? "joint" : "per-time", mean);
    }
  }
  return table;
}

}  // namespace driftmix
