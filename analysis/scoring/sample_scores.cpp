#include "analysis/scoring/sample_scores.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The least total cost of matching rows to columns, by shortest augmenting paths with potentials.
double assignment_cost(const Matrix& cost) {
  const Index n = cost.rows();
  Vector row_potential = Vector::Zero(n);
  Vector column_potential = Vector::Zero(n);
  Indices row_of(n, -1);
  Indices column_of(n, -1);
  for (Index start = 0; start < n; ++start) {
    Vector distance = Vector::Constant(n, std::numeric_limits<double>::infinity());
    Indices reached_from(n, start);
    std::vector<bool> settled(n, false);
    double length = 0;
    Index column = -1;
    for (Index row = start; row >= 0; row = row_of[column]) {
      column = -1;
      for (Index j = 0; j < n; ++j) {
        if (settled[j]) continue;
        const double through = length + cost(row, j) - row_potential[row] - column_potential[j];
        if (through < distance[j]) reached_from[j] = row;
        distance[j] = std::min(distance[j], through);
        if (column < 0 || distance[j] < distance[column]) column = j;
      }
      length = distance[column];
      settled[column] = true;
    }
    row_potential[start] += length;
    for (Index j = 0; j < n; ++j) {
      if (!settled[j] || j == column) continue;
      row_potential[row_of[j]] += length - distance[j];
      column_potential[j] -= length - distance[j];
    }
    while (column >= 0) {
      row_of[column] = reached_from[column];
      column = std::exchange(column_of[row_of[column]], column);
    }
  }
  double total = 0;
  for (Index j = 0; j < n; ++j) total += cost(row_of[j], j);
  return total;
}

}  // namespace

double energy_score(const Matrix& draws, const Vector& observation) {
  const Index pairs = draws.rows() - 1;
  return (draws.rowwise() - observation.transpose()).rowwise().norm().mean() -
         (draws.topRows(pairs) - draws.bottomRows(pairs)).rowwise().norm().mean() / 2;
}

Vector pinball_losses(const Matrix& draws, const Matrix& x) {
  Vector losses = Vector::Zero(x.rows());
  for (Index j = 0; j < x.cols(); ++j) {
    for (const double level : chart_levels) {
      const Vector excess = x.col(j).array() - sample_quantile(draws.col(j), level);
      losses += (level * excess).cwiseMax((level - 1) * excess);
    }
  }
  return losses / static_cast<double>(x.cols() * count(chart_levels));
}

double wasserstein_distance(const Matrix& a, const Matrix& b) {
  if (a.cols() == 1) {
    Vector first = a;
    Vector second = b;
    std::sort(first.begin(), first.end());
    std::sort(second.begin(), second.end());
    return (first - second).cwiseAbs().mean();
  }
  Matrix cost(a.rows(), b.rows());
  for (Index j = 0; j < b.rows(); ++j) cost.col(j) = (a.rowwise() - b.row(j)).rowwise().norm();
  return assignment_cost(cost) / static_cast<double>(a.rows());
}

}  // namespace driftmix
