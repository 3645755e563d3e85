#include "methods/drift/stand_ins.hpp"

#include "core/base/indices.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"
#include "methods/drift/kernels.hpp"

namespace driftmix::drift {
namespace {

constexpr Index least_rows = 10;
constexpr double tiny = 1e-300;  // For cells without any spread.

PointCloud part_of(const PointCloud& rows, const Indices& kept) {
  return {rows.x(kept, Eigen::indexing::all), rows.w(kept)};
}

/// A snapshot of too few rows borrows from the nearest others.
PointCloud enough_rows(const Snapshots& data, Index i, Index most_rows, std::uint64_t seed) {
  PointCloud rows = Snapshot::of(data, i, most_rows, seed).rows;
  Indices others = indices_where(data.size(), [&](Index other) { return other != i; });
  std::ranges::stable_sort(others, {}, [&](Index other) { return std::abs(other - i); });
  for (const Index other : others) {
    if (rows.x.rows() >= least_rows) break;
    const PointCloud more = Snapshot::of(data, other, least_rows - rows.x.rows(), seed).rows;
    const Index n = rows.x.rows() + more.x.rows();
    rows.x.conservativeResize(n, Eigen::NoChange);
    rows.w.conservativeResize(n);
    rows.x.bottomRows(more.x.rows()) = more.x;
    rows.w.tail(more.x.rows()) = more.w;
  }
  return rows;
}

/// The rows of each cluster. One that is too small for a cell joins that whose mean is nearest.
std::vector<Indices> large_clusters(const PointCloud& rows, Index most, std::uint64_t seed) {
  std::vector<Indices> clusters = ClusteredPoints(clusters_of(rows, most, seed)).members;
  const auto mean_of = [&](const Indices& members) { return weighted_mean(part_of(rows, members).x, rows.w(members)); };
  while (clusters.size() > 1) {
    const auto smallest = std::ranges::min_element(clusters, {}, &Indices::size);
    if (count(*smallest) >= least_rows) break;
    const Indices moved = std::move(*smallest);
    clusters.erase(smallest);
    const Vector mean = mean_of(moved);
    Indices& nearest =
        *std::ranges::min_element(clusters, {}, [&](const Indices& other) { return (mean_of(other) - mean).norm(); });
    nearest.insert(nearest.end(), moved.begin(), moved.end());
  }
  return clusters;
}

/// Cuts the rows across their longest axis, where that leaves the least variance, until no cell could be halved.
void add_cells(const PointCloud& rows, std::vector<PointCloud>& cells) {
  const Index n = rows.x.rows();
  if (n < 2 * least_rows) return cells.push_back(rows);
  Vector along = product(rows.x, spectrum(weighted_covariance(rows.x, rows.w)).vectors.rightCols(1));
  along.array() -= along.mean();
  Indices order = all_indices(n);
  std::ranges::stable_sort(order, {}, [&](Index row) { return along[row]; });
  const Vector sums = running_sum(along(order));
  const auto explained = [&](Index cut) { return std::pow(sums[cut - 1], 2) / static_cast<double>(cut * (n - cut)); };
  Index best = n / 2;
  for (Index cut = least_rows; cut <= n - least_rows; ++cut) best = explained(cut) > explained(best) ? cut : best;
  add_cells(part_of(rows, {order.begin(), order.begin() + best}), cells);
  add_cells(part_of(rows, {order.begin() + best, order.end()}), cells);
}

/// The covariance of hardly more rows than values shows which rows they are.
Index rows_for_a_shape(Index dim) { return 2 * dim; }

/// A row of `draws` for each of the residuals, which get their covariance. Too few pass on only their variances.
Matrix shaped_like(const PointCloud& residuals, const Matrix& draws) {
  const Matrix covariance = weighted_covariance(residuals.x, residuals.w);
  const Matrix scatter = cross_product(draws, draws) / static_cast<double>(draws.rows());
  if (draws.rows() < std::max(least_rows, rows_for_a_shape(draws.cols())))
    return draws * covariance.diagonal().cwiseQuotient(scatter.diagonal().cwiseMax(tiny)).cwiseSqrt().asDiagonal();
  const auto [variances, axes] = spectrum(covariance);
  const Matrix root = product(axes * variances.cwiseMax(0).cwiseSqrt().asDiagonal(), axes.transpose());
  return cross_product(solve_lower(cholesky(scatter), draws.transpose()), root);
}

/// For neighbouring cells with `n` rows in all. Each keeps its means and variances, and they share one shape.
PointCloud points_like(std::span<const PointCloud> cells, Index n, Rng& rng) {
  const Index dim = cells[0].x.cols();
  PointCloud points{Matrix(n, dim)};
  Matrix draws = rng.normal_matrix(n, dim);
  for (Index first = 0; const PointCloud& cell : cells) {
    const auto own = Eigen::seqN(std::exchange(first, first + cell.w.size()), cell.w.size());
    points.x(own, Eigen::indexing::all) = cell.x.rowwise() - weighted_mean(cell.x, cell.w).transpose();
    points.w(own) = cell.w;
    draws(own, Eigen::indexing::all).rowwise() -= Eigen::RowVectorXd(draws(own, Eigen::indexing::all).colwise().mean());
  }
  draws = shaped_like(points, draws);
  for (Index first = 0; const PointCloud& cell : cells) {
    const auto own = Eigen::seqN(std::exchange(first, first + cell.w.size()), cell.w.size());
    const Matrix drawn = draws(own, Eigen::indexing::all);
    const Vector variances =
        cross_product(Matrix(points.x(own, Eigen::indexing::all).cwiseAbs2()), cell.w) / cell.w.sum();
    const Vector stretches =
        variances.cwiseQuotient(drawn.cwiseAbs2().colwise().mean().transpose().cwiseMax(tiny)).cwiseSqrt();
    points.x(own, Eigen::indexing::all) =
        Matrix(drawn * stretches.asDiagonal()).rowwise() + weighted_mean(cell.x, cell.w).transpose();
    points.w(own).setConstant(cell.w.mean());
  }
  return points;
}

}  // namespace

StandIns stand_ins(const Snapshots& data, Index i, Index most_rows, Index clusters, std::uint64_t seed) {
  PointCloud points = enough_rows(data, i, most_rows, seed);
  std::vector<PointCloud> cells;
  Indices cluster_of;
  for (Index cluster = 0; const Indices& members : large_clusters(points, clusters, seed)) {
    add_cells(part_of(points, members), cells);
    cluster_of.insert(cluster_of.end(), members.size(), cluster++);
  }
  Rng rng(seed, "drift stand-ins", i);
  const Index enough = rows_for_a_shape(data.dim());
  for (Index first = 0, next = 0, done = 0; first < count(cells); first = next) {
    Index n = 0;
    while (next < count(cells) && (n < enough || points.w.size() - done - n < enough)) n += cells[next++].w.size();
    const PointCloud part = points_like(std::span(cells).subspan(first, next - first), n, rng);
    points.x.middleRows(done, n) = part.x;
    points.w.segment(done, n) = part.w;
    done += n;
  }
  return {{data.times[i], points}, cluster_of};
}

}  // namespace driftmix::drift
