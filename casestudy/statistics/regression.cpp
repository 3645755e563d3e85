#include "casestudy/statistics/regression.hpp"

#include <algorithm>

#include "analysis/groups/p_values.hpp"

namespace driftmix {
namespace {

/// By Gram and Schmidt in the order of the columns, since the pivots of a library's QR would leave out other ones.
class LeastSquares {
 public:
  LeastSquares(const Matrix& design, Index wanted) : basis_(design.rows(), 0) {
    constexpr double explained = 1e-7;
    Matrix upper = Matrix::Zero(design.cols(), design.cols());
    Index place = -1;
    for (Index j = 0; j < design.cols(); ++j) {
      const Index rank = basis_.cols();
      Vector rest = design.col(j) - fitted(design.col(j));
      rest -= fitted(rest);  // A second pass removes the rounding of the first.
      if (!(rest.norm() > explained * design.col(j).norm())) continue;
      basis_.conservativeResize(Eigen::NoChange, rank + 1);
      basis_.col(rank) = rest.normalized();
      upper.col(rank).head(rank + 1) = basis_.transpose() * design.col(j);
      if (j == wanted) place = rank;
      kept_.push_back(j);
    }
    if (place < 0) return;
    const Index rank = basis_.cols();
    const Matrix lower = upper.topLeftCorner(rank, rank).transpose();
    contrast_ = basis_ * lower.triangularView<Eigen::Lower>().solve(Vector(Vector::Unit(rank, place)));
  }

  [[nodiscard]] const Indices& kept() const { return kept_; }
  [[nodiscard]] Vector fitted(const Vector& outcome) const { return basis_ * (basis_.transpose() * outcome); }

  [[nodiscard]] Coefficient coefficient(const Vector& outcome) const {
    const auto freedom = static_cast<double>(basis_.rows() - basis_.cols());
    if (contrast_.size() == 0 || freedom < 1) return {};
    return {contrast_.dot(outcome), contrast_.norm() * (outcome - fitted(outcome)).norm() / std::sqrt(freedom),
            freedom};
  }

 private:
  Matrix basis_;
  Indices kept_;
  Vector contrast_;  // The wanted coefficient is its product with the outcome.
};

}  // namespace

double Coefficient::margin() const { return student_quantile(0.975, freedom) * error; }
double Coefficient::p() const { return student_p(estimate / error, freedom); }

Indices independent_columns(const Matrix& design) { return LeastSquares(design, -1).kept(); }

Coefficient linear_coefficient(const Matrix& design, const Vector& outcome, Index wanted) {
  return LeastSquares(design, wanted).coefficient(outcome);
}

Coefficient rate_coefficient(const Matrix& design, const Vector& events, const Vector& exposure, Index wanted) {
  constexpr int most_rounds = 25;
  constexpr double largest_log_ratio = 10;
  if (events.sum() == 0) return {};
  Eigen::ArrayXd log_rates = ((events.array() + 0.1) / exposure.array()).log();
  Coefficient found;
  for (int round = 0; round < most_rounds; ++round) {
    const Eigen::ArrayXd expected = (exposure.array() * log_rates.exp()).max(1e-10);
    const Vector root = expected.sqrt();
    const Vector working = root.array() * (log_rates + events.array() / expected - 1);
    const LeastSquares squares(root.asDiagonal() * design, wanted);
    const Eigen::ArrayXd next = squares.fitted(working).cwiseQuotient(root);
    found = squares.coefficient(working);
    if ((next - log_rates).abs().maxCoeff() < 1e-9) break;
    log_rates = next;
  }
  return std::abs(found.estimate) < largest_log_ratio ? found : Coefficient{};
}

}  // namespace driftmix
