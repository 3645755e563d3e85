#include "core/additive/terms/penalties.hpp"

#include "core/base/indices.hpp"
#include "core/math/linalg.hpp"

namespace driftmix {
namespace {

/// A coarse kernel on a coarse clock is a coarse penalty. A rare kernel goes only with the coarse clocks.
enum class Use { coarse, usual, rare };

/// A correlation, as a function of the distance in units of `length`.
struct Kernel {
  double (*correlation)(double distance);
  double length;
  double chance;
  Use use;
};

double line(double distance) { return 1 - distance * distance; }  // Only differences matter, as the level is free.
double squared_exponential(double distance) { return std::exp(-distance * distance / 2); }
double matern(double distance) { return (1 + distance) * std::exp(-distance); }  // When long, a cubic spline's prior.
double exponential(double distance) { return std::exp(-distance); }

// These tables were set on the centile study.
const std::array<Kernel, 9> curve_kernels{{{line, 1, 3, Use::coarse},
                                           {squared_exponential, 1, 3, Use::usual},
                                           {squared_exponential, 0.5, 2, Use::coarse},
                                           {squared_exponential, 0.25, 1, Use::usual},
                                           {squared_exponential, 0.13, 0.5, Use::usual},
                                           {squared_exponential, 0.07, 0.5, Use::rare},
                                           {matern, 1, 2, Use::coarse},
                                           {matern, 0.08, 0.5, Use::rare},
                                           {exponential, 1, 0.4, Use::rare}}};

/// A rising function of time, in which a curve changes evenly.
struct Clock {
  std::function<double(double t)> reading;
  double chance;
  Use use;
};

// Time itself, four clocks that are fastest at the start, and three that are fastest later on.
const std::array<Clock, 8> curve_clocks{{{[](double t) { return t; }, 1, Use::coarse},
                                         {[](double t) { return std::log(t + 0.3); }, 0.5, Use::usual},
                                         {[](double t) { return std::log(t + 0.05); }, 0.3, Use::coarse},
                                         {[](double t) { return std::log(t + 0.006); }, 0.2, Use::usual},
                                         {[](double t) { return t / (t + 0.05); }, 0.2, Use::usual},
                                         {[](double t) { return std::atan((t - 0.35) / 0.15); }, 0.15, Use::usual},
                                         {[](double t) { return std::atan((t - 0.65) / 0.15); }, 0.15, Use::usual},
                                         {[](double t) { return -std::log(1.15 - t); }, 0.15, Use::usual}}};

/// The smoothed share of the times of a design that have passed. A design is dense where its curve changes fast, so on
/// this clock a slope dies away in a gap. An even design has none, as it would repeat time itself.
std::optional<Clock> clock_of_design(const Vector& seen) {
  constexpr Index most_times = 16;  // Enough to show where it is dense.
  constexpr Index least_times = 4;
  constexpr double chance = 2;             // Twice that of time itself.
  constexpr double least_departure = 0.2;  // From even times, as a share of the range.
  const Index m = std::min(seen.size(), most_times);
  if (m < least_times) return std::nullopt;
  const Eigen::ArrayXd times = Vector::NullaryExpr(m, [&](Index i) { return seen[i * (seen.size() - 1) / (m - 1)]; });
  if ((times - Eigen::ArrayXd::LinSpaced(m, 0, 1)).abs().maxCoeff() < least_departure) return std::nullopt;
  const Eigen::ArrayXd widths = times.unaryExpr([&](double t) {
    Vector distances = (times - t).abs();
    std::sort(distances.begin(), distances.end());
    return distances[2];  // To the second nearest other time.
  });
  return Clock{[=](double t) { return ((t - times) / widths).logistic().mean(); }, chance, Use::usual};
}

/// The knots and the ends, and the points halfway between them.
Vector check_points(const SplineBasis& basis) {
  Vector edges(basis.knots.size() + 2);
  edges << 0, basis.knots, 1;
  constexpr Index few_knots = 4;  // Then quarters are needed too, for more points than functions.
  const Index steps = basis.knots.size() < few_knots ? 4 : 2;
  return Vector::NullaryExpr(steps * (edges.size() - 1) + 1, [&](Index i) {
    const double share = static_cast<double>(i % steps) / static_cast<double>(steps);
    return std::lerp(edges[i / steps], edges[std::min(i / steps + 1, edges.size() - 1)], share);
  });
}

/// The mean over [0, 1] of the product of each two basis functions.
Matrix mean_products(const SplineBasis& basis) {
  constexpr Index points = 400;
  return SplineDesign(basis, Vector::LinSpaced(points, 0, 1)).gram(Vector::Constant(points, 1.0 / points));
}

}  // namespace

Matrix low_rank_root(const Matrix& covariance) {
  constexpr double rounding = 1e-11;
  return partial_root(covariance, covariance.diagonal(), rounding * covariance.diagonal().maxCoeff());
}

Matrix partial_root(const Matrix& covariance, Vector rest, double negligible) {
  if (covariance.isDiagonal(0)) {
    const Indices pivots = indices_where(rest.size(), [&](Index i) { return rest[i] > negligible; });
    return Matrix(rest.cwiseMax(0).cwiseSqrt().asDiagonal())(Eigen::indexing::all, pivots);
  }
  Matrix root = Matrix::Zero(rest.size(), rest.size());
  Index rank = 0;
  for (Index pivot = 0; rank < rest.size() && rest.maxCoeff(&pivot) > negligible; ++rank) {
    const Vector explained = product(root.leftCols(rank), Vector(root.row(pivot).head(rank)));
    root.col(rank) = (covariance.col(pivot) - explained) / std::sqrt(rest[pivot]);
    rest -= root.col(rank).cwiseAbs2();
  }
  return root.leftCols(rank);
}

Vector averaging_weights(const SplineBasis& basis) { return mean_products(basis).rowwise().sum(); }

std::vector<Penalty> penalties_of(const SplineBasis& basis, const Vector& seen) {
  if (basis.size() == 1) return {};

  const Vector times = check_points(basis);
  const SplineDesign design(basis, times);
  const Matrix identity = Matrix::Identity(basis.size(), basis.size());
  Matrix projection = solve_symmetric(design.gram(Vector::Ones(times.size())), design.evaluate(identity));
  projection.rowwise() -= cross_product(averaging_weights(basis), projection).row(0);
  projection.transposeInPlace();
  const Matrix mean_square = mean_products(basis);

  std::vector<Clock> clocks(curve_clocks.begin(), curve_clocks.end());
  if (const std::optional<Clock> own = clock_of_design(seen)) clocks.push_back(*own);
  std::vector<Penalty> penalties;
  for (const Clock& clock : clocks) {
    const Vector u = times.unaryExpr(clock.reading) / (clock.reading(1) - clock.reading(0));
    const Matrix distances = (u.replicate(1, u.size()).rowwise() - u.transpose()).cwiseAbs();
    for (const Kernel& kernel : curve_kernels) {
      if (kernel.use == Use::rare && clock.use != Use::coarse) continue;
      const Matrix correlation = (distances / kernel.length).unaryExpr(kernel.correlation);
      const Matrix covariance = cross_product(projection, product(correlation, projection));
      const double size = covariance.cwiseProduct(mean_square).sum();
      penalties.push_back({low_rank_root(covariance / size), std::log(clock.chance * kernel.chance),
                           clock.use == Use::coarse && kernel.use == Use::coarse});
    }
  }
  return penalties;
}

}  // namespace driftmix
