#include "methods/mmd/condensed_rows.hpp"

#include <Eigen/Eigenvalues>

#include "core/base/indices.hpp"

namespace driftmix {
namespace {

// With q nodes on a stretch of 2a widths, the error is at most 4 (a^2 / 8)^q / q! of the stretch's weight.
constexpr Index most_nodes = 8;
constexpr double stretch_widths = 4;

using Jacobi = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, most_nodes, most_nodes>;
using Band = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, most_nodes, 1>;

/// By Lanczos's recurrence, and the eigenvectors of its matrix (Golub and Welsch, 1969). `x` lies between -1 and 1.
WeightedValues gauss_quadrature(const Vector& x, const Vector& w) {
  constexpr double exhausted = 1e-5;  // The rows have no more distinct values.
  Band diagonal(most_nodes);
  Band below(most_nodes);
  Vector previous = Vector::Zero(x.size());
  Vector current = (w / w.sum()).cwiseSqrt();
  Index nodes = 0;
  for (double norm = 1; nodes < most_nodes && norm > exhausted; ++nodes) {
    diagonal[nodes] = current.cwiseAbs2().dot(x);
    previous = (x.array() - diagonal[nodes]) * current.array() - norm * previous.array();
    below[nodes] = norm = previous.norm();
    previous *= 1 / std::max(norm, exhausted);
    previous.swap(current);
  }
  Eigen::SelfAdjointEigenSolver<Jacobi> solver(nodes);
  solver.computeFromTridiagonal(diagonal.head(nodes), below.head(nodes - 1));
  return {solver.eigenvalues(), w.sum() * solver.eigenvectors().row(0).cwiseAbs2()};
}

}  // namespace

WeightedValues condensed(const VectorView& x, const VectorView& w, double sigma) {
  const double low = x.minCoeff();
  const double length = stretch_widths * sigma;
  std::vector<double> values;
  std::vector<double> weights;
  for (const Indices& rows : rows_by(x.size(), [&](Index i) { return static_cast<Index>((x[i] - low) / length); })) {
    WeightedValues own{x(rows), w(rows)};
    if (count(rows) > most_nodes) {
      const double middle = (own.x.minCoeff() + own.x.maxCoeff()) / 2;
      own = gauss_quadrature((own.x.array() - middle) * (2 / length), own.w);
      own.x = middle + own.x.array() * (length / 2);
    }
    values.insert(values.end(), own.x.begin(), own.x.end());
    weights.insert(weights.end(), own.w.begin(), own.w.end());
  }
  return {to_vector(values), to_vector(weights)};
}

}  // namespace driftmix
