#include "methods/drift/stand_ins.hpp"

#include "core/base/indices.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::drift {
namespace {

constexpr Index least_rows = 10;

/// The covariance of hardly more rows than values shows which rows they are.
Index cell_size(Index dim) { return std::max(least_rows, 2 * dim); }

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

/// Cuts the rows across their longest axis, where that leaves the least variance, until no cell could be halved.
void add_cells(const PointCloud& rows, std::vector<PointCloud>& cells) {
  const Index n = rows.x.rows();
  const Index least = cell_size(rows.x.cols());
  if (n < 2 * least) return cells.push_back(rows);
  Vector along = product(rows.x, spectrum(weighted_covariance(rows.x, rows.w)).vectors.rightCols(1));
  along.array() -= along.mean();
  Indices order = all_indices(n);
  std::ranges::stable_sort(order, {}, [&](Index row) { return along[row]; });
  const Vector sums = running_sum(along(order));
  const auto explained = [&](Index cut) { return std::pow(sums[cut - 1], 2) / static_cast<double>(cut * (n - cut)); };
  Index best = n / 2;
  for (Index cut = least; cut <= n - least; ++cut) best = explained(cut) > explained(best) ? cut : best;
  add_cells(part_of(rows, {order.begin(), order.begin() + best}), cells);
  add_cells(part_of(rows, {order.begin() + best, order.end()}), cells);
}

/// As many as the cell has rows. One that is too small for its dimension passes on only its variances.
Matrix points_like(const PointCloud& cell, Rng& rng) {
  const Index n = cell.x.rows();
  const Vector mean = weighted_mean(cell.x, cell.w);
  const Matrix covariance = weighted_covariance(cell.x, cell.w);
  if (n == 1) return cell.x;
  Matrix draws = rng.normal_matrix(n, mean.size());
  draws.rowwise() -= Eigen::RowVectorXd(draws.colwise().mean());
  const Matrix scatter = cross_product(draws, draws) / static_cast<double>(n);
  if (n < cell_size(mean.size())) {
    draws *= covariance.diagonal().cwiseQuotient(scatter.diagonal()).cwiseSqrt().asDiagonal();
  } else {
    const auto [variances, axes] = spectrum(covariance);
    const Matrix root = product(axes * variances.cwiseMax(0).cwiseSqrt().asDiagonal(), axes.transpose());
    draws = cross_product(solve_lower(cholesky(scatter), draws.transpose()), root);
  }
  return draws.rowwise() + mean.transpose();
}

}  // namespace

Snapshot stand_ins(const Snapshots& data, Index i, Index most_rows, std::uint64_t seed) {
  PointCloud points = enough_rows(data, i, most_rows, seed);
  std::vector<PointCloud> cells;
  add_cells(points, cells);
  Rng rng(seed, "drift stand-ins", i);
  Index first = 0;
  for (const PointCloud& cell : cells) {
    const Index n = cell.x.rows();
    points.x.middleRows(first, n) = points_like(cell, rng);
    points.w.segment(first, n).setConstant(cell.w.mean());
    first += n;
  }
  return {data.times[i], points};
}

}  // namespace driftmix::drift
