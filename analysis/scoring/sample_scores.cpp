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

double total_distance(const MatrixView& points, const Vector& from) {
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(points.rows());
  for (Index j = 0; j < points.cols(); ++j) squares += (points.col(j).array() - from[j]).square();
  return squares.sqrt().sum();
}

/// The mean distance between two different draws.
double mean_spread(const Matrix& draws) {
  const Index n = draws.rows();
  double total = 0;
  if (draws.cols() == 1) {  // Each gap between neighbours lies between i draws and the n - i others.
    Vector sorted = draws;
    std::ranges::sort(sorted);
    for (Index i = 1; i < n; ++i) total += (sorted[i] - sorted[i - 1]) * static_cast<double>(i * (n - i));
  } else {
    for (Index i = 1; i < n; ++i) total += total_distance(draws.topRows(i), draws.row(i));
  }
  return 2 * total / static_cast<double>(n * (n - 1));
}

}  // namespace

Vector energy_scores(const Matrix& draws, const Matrix& x) {
  const auto mean_distance = [&](Index row) {
    return total_distance(draws, x.row(row)) / static_cast<double>(draws.rows());
  };
  const Vector scores = Vector::NullaryExpr(x.rows(), mean_distance).array() - mean_spread(draws) / 2;
  return scores.cwiseMax(0);  // One very far draw can leave a rounding error of either sign.
}

double energy_score(const Matrix& draws, const Vector& observation) {
  return energy_scores(draws, observation.transpose())[0];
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
