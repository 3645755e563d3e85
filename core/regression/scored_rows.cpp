#include "core/regression/scored_rows.hpp"

#include "core/base/indices.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {

Ellipse::Ellipse(Vector centre, const Matrix& scatter)
    : mean(std::move(centre)),
      precision(inverse_of(scatter)),
      log_determinant(2 * cholesky(scatter).diagonal().array().log().sum()) {}

void Moments::add(const Moments& other, double share) {
  weight += share * other.weight;
  sum += share * other.sum;
  products += share * other.products;
}

Matrix Moments::scatter() const {
  constexpr double least_variance = 1e-5;  // In any direction. Correlations are saved to seven digits.
  const auto dim = static_cast<double>(sum.size());
  const double prior = std::min(dim / (weight + 1), 1.0) + least_variance * weight;
  return (products - outer_product(sum) / (weight + 1) + prior * Matrix::Identity(sum.size(), sum.size())) /
         (weight + prior);
}

ScoredRows::ScoredRows(const ScoreCells& cells, Indices chosen, const Vector& weights)
    : cells_(cells), chosen_(std::move(chosen)), weights_(weights(chosen_)), scores_(cells.low.cols(), size()) {
  for (Index i = 0; i < size(); ++i) {
    Indices& missing = missing_.emplace_back();
    Indices& ranges = ranges_.emplace_back();
    for (Index j = 0; j < scores_.rows(); ++j) {
      const Interval cell = cells.at(chosen_[i], j);
      scores_(j, i) = cell.low == cell.high ? cell.low : normal_within(cell, 0.5);
      if (cell.low < cell.high) (cell.is_bounded() ? ranges : missing).push_back(j);
    }
  }
  set_tails(std::make_shared<StudentFamily>(0));
}

bool ScoredRows::has_ranges() const { return !std::ranges::all_of(ranges_, &Indices::empty); }
bool ScoredRows::is_exact() const { return !has_ranges() && std::ranges::all_of(missing_, &Indices::empty); }

void ScoredRows::set_tails(std::shared_ptr<const StudentFamily> tails) {
  tails_ = std::move(tails);
  values_ = tails_->values(scores_);
}

Matrix ScoredRows::residuals(const Ellipse& ellipse, const Indices& rows) const {
  Matrix own = values_(Eigen::indexing::all, rows).colwise() - ellipse.mean;
  for (Index k = 0; k < count(rows); ++k) {
    for (const Index j : missing_[rows[k]]) own(j, k) = 0;
  }
  return own;
}

ScoredRows::Gaps ScoredRows::gaps(const Ellipse& ellipse, Index row, const VectorView& residual,
                                  const VectorView& pull) const {
  const Indices& missing = missing_[row];
  Gaps found{{}, {}, residual.dot(pull), residual.size() - count(missing)};
  if (missing.empty()) return found;
  found.factor = cholesky(ellipse.precision(missing, missing));
  found.white = found.factor.triangularView<Eigen::Lower>().solve(Vector(pull(missing)));
  found.square = std::max(found.square - found.white.squaredNorm(), 0.0);
  return found;
}

double ScoredRows::precision_of(const Gaps& gaps) const {
  return Tails{tails_->heaviness(), gaps.seen}.precisions(Eigen::ArrayXd::Constant(1, gaps.square))[0];
}

void ScoredRows::draw(const Ellipse& ellipse, Rng& rng) {
  Matrix all = residuals(ellipse, all_indices(size()));
  Matrix pulls = product(ellipse.precision, all);
  for (Index i = 0; i < size(); ++i) {
    const Gaps open = gaps(ellipse, i, all.col(i), pulls.col(i));
    const auto move = [&](Index j, double residual) {
      pulls.col(i) += (residual - all(j, i)) * ellipse.precision.col(j);
      all(j, i) = residual;
      values_(j, i) = ellipse.mean[j] + residual;
      scores_(j, i) = tails_->score(values_(j, i));
    };
    // The row's precision is gamma, and so nearly the cube of a Gaussian (Wilson and Hilferty, 1931).
    const double h = tails_->heaviness();
    const double spread = 2 * h / (9 * (1 + h * static_cast<double>(open.seen)));
    const double precision =
        precision_of(open) * std::pow(std::max(1 - spread + std::sqrt(spread) * rng.normal(), 0.1), 3);
    if (!missing_[i].empty()) {
      const Matrix noise = rng.normal_matrix(open.white.size(), 1) / std::sqrt(precision);
      const Matrix drawn = solve_lower_transposed(open.factor, noise - open.white);
      for (Index k = 0; k < drawn.size(); ++k) move(missing_[i][k], drawn(k));
    }
    for (const Index j : ranges_[i]) {
      const double centre = all(j, i) - pulls(j, i) / ellipse.precision(j, j);
      const double deviation = 1 / std::sqrt(precision * ellipse.precision(j, j));
      const auto standard = [&](double z) { return (tails_->value(z) - ellipse.mean[j] - centre) / deviation; };
      const Interval cell = cells_.at(chosen_[i], j);
      move(j, centre + deviation * normal_within({standard(cell.low), standard(cell.high)}, rng.uniform()));
    }
  }
}

Moments ScoredRows::moments(const Ellipse& ellipse, const Indices& rows) const {
  Matrix own = residuals(ellipse, rows);
  const Matrix pulls = product(ellipse.precision, own);
  Moments sums(own.rows());
  for (Index k = 0; k < count(rows); ++k) {
    const Indices& missing = missing_[rows[k]];
    const Gaps open = gaps(ellipse, rows[k], own.col(k), pulls.col(k));
    if (!missing.empty()) {
      const Matrix root = solve_lower(open.factor, Matrix::Identity(count(missing), count(missing)));
      own.col(k)(missing) = -cross_product(root, open.white);
      sums.products(missing, missing) += weights_[rows[k]] * cross_product(root, root);
    }
    const double weight = weights_[rows[k]] * precision_of(open);
    sums.weight += weight;
    sums.sum += weight * own.col(k);
    own.col(k) *= std::sqrt(weight);
  }
  sums.products += outer_product(own);
  return sums;
}

double ScoredRows::log_likelihood(const Ellipse& ellipse, const Indices& rows) const {
  const Matrix own = residuals(ellipse, rows);
  const Matrix pulls = product(ellipse.precision, own);
  double sum = 0;
  for (Index k = 0; k < count(rows); ++k) {
    const Gaps open = gaps(ellipse, rows[k], own.col(k), pulls.col(k));
    const double log_root = ellipse.log_determinant / 2 + open.factor.diagonal().array().log().sum();
    sum += weights_[rows[k]] * (tails_->log_density(open.square, open.seen) - log_root);
  }
  return sum;
}

double ScoredRows::log_slopes() const {
  Matrix logs = tails_->log_slopes(scores_, values_);
  for (Index i = 0; i < size(); ++i) logs.col(i)(missing_[i]).setZero();
  return logs.colwise().sum().dot(weights_);
}

}  // namespace driftmix
