#include "methods/node/banded_start.hpp"

#include <algorithm>

namespace driftmix {
namespace {

/// Each column holds a hat's coefficients on the columns of the design: the units, the time and the constant.
Matrix hat_basis(WeightNetwork& network, double first_time) {
  const Index units = network.hidden();
  const Index n = units + 2;
  Matrix ramps = Matrix::Zero(n, units + 1);
  Vector corners(units + 1);
  ramps(units, 0) = 1;
  corners[0] = first_time;
  for (Index h = 0; h < units; ++h) {
    const double slope = network.first_layer()(h, network.size());
    const double corner = corners[h + 1] = -network.first_layer()(h, network.size() + 1) / slope;
    ramps(h, h + 1) = ramps(units, h + 1) = 0.5;
    ramps(units + 1, h + 1) = (log_cosh(slope * (first_time - corner)) / slope + first_time - corner) / 2;
  }
  Matrix steps = Matrix::Zero(n, n);
  steps(units + 1, 0) = 1;
  for (Index h = 0; h < units; ++h)
    steps.col(h + 1) = (ramps.col(h) - ramps.col(h + 1)) / (corners[h + 1] - corners[h]);
  steps.col(n - 1) = ramps.col(units) / (corners[units] - corners[units - 1]);
  Matrix hats = steps;
  hats.leftCols(n - 1) -= steps.rightCols(n - 1);
  return hats;
}

/// The entries of a column from the first to the last that is not negligible.
struct Strip {
  Index first;
  Vector values;

  explicit Strip(const Vector& column) {
    const double negligible = 1e-8 * column.cwiseAbs().maxCoeff();
    Index end = column.size();
    for (first = 0; std::abs(column[first]) < negligible;) ++first;
    while (std::abs(column[end - 1]) < negligible) --end;
    values = column.segment(first, end - first);
  }

  [[nodiscard]] double dot(const Vector& other) const { return values.dot(other.segment(first, values.size())); }

  /// Adds the lower triangle of `weight` times its outer product to `band`, whose row k is the k-th subdiagonal.
  void add_square(double weight, Matrix& band) const {
    for (Index c = 0; c < values.size(); ++c)
      band.col(first + c).head(values.size() - c) += weight * values[c] * values.tail(values.size() - c);
  }
};

/// By an L D L' factorisation in place. A column that the earlier ones explain gets a coefficient of zero.
Vector solve_banded(Matrix band, Vector side) {
  const Index n = side.size();
  const Vector diagonal = band.row(0);
  const auto below = [&](Index j) { return std::min(band.rows(), n - j) - 1; };
  for (Index j = 0; j < n; ++j) {
    if (!(band(0, j) > 1e-15 * diagonal[j])) band(0, j) = HUGE_VAL;
    for (Index k = 1; k <= below(j); ++k) {
      const double multiple = band(k, j) / band(0, j);
      band.col(j + k).head(below(j) - k + 1) -= multiple * band.col(j).segment(k, below(j) - k + 1);
      side[j + k] -= multiple * side[j];
    }
  }
  for (Index j = n - 1; j >= 0; --j)
    side[j] = (side[j] - band.col(j).segment(1, below(j)).dot(side.segment(j + 1, below(j)))) / band(0, j);
  return side;
}

}  // namespace

void fit_outputs_banded(const node::OutputRegression& regression, const Matrix& targets, double first_time,
                        WeightNetwork& network) {
  const Index n = regression.columns();
  const Matrix hats = hat_basis(network, first_time);
  const Matrix design = hats.transpose() * Eigen::Map<const Matrix>(regression.design, n, regression.rows);
  std::vector<Strip> rows;
  std::vector<Strip> coefficients;
  for (Index i = 0; i < regression.rows; ++i) rows.emplace_back(design.col(i));
  for (Index c = 0; c < network.hidden(); ++c) coefficients.emplace_back(hats.row(c).transpose());
  Index width = 0;
  for (const auto* strips : {&rows, &coefficients}) {
    for (const Strip& strip : *strips) width = std::max(width, strip.values.size());
  }
  Matrix ridge = Matrix::Zero(width, n);
  for (Index c = 0; c < network.hidden(); ++c) coefficients[c].add_square(regression.ridge(c), ridge);

  for (Index s = 0; s < network.size(); ++s) {
    Vector solution;
    for (int round = 0; round < regression.rounds(); ++round) {
      Matrix band = ridge;
      Vector side = Vector::Zero(n);
      for (Index i = 0; i < regression.rows; ++i) {
        const double fitted = round > 0 ? rows[i].dot(solution) : 0;
        const auto [value, weight] = regression.response(i, s, targets.data(), round > 0 ? &fitted : nullptr);
        rows[i].add_square(weight, band);
        side.segment(rows[i].first, rows[i].values.size()) += weight * value * rows[i].values;
      }
      solution = solve_banded(std::move(band), std::move(side));
    }
    regression.store(s, Vector(hats * solution).data(), network.parameters.data());
  }
}

}  // namespace driftmix
