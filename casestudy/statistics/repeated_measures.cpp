#include "casestudy/statistics/repeated_measures.hpp"

#include "core/base/indices.hpp"
#include "core/math/linalg.hpp"

namespace driftmix {
namespace {

/// One subject's rows, with zeros at the visits that it lacks.
struct SubjectRows {
  Indices visits;
  Matrix design;
  Vector outcome;
};

/// The restricted likelihood at one covariance S. Its parameters are the entries of the lower triangle of S.
class RestrictedFit {
 public:
  /// Throws std::domain_error unless each subject's covariance is positive definite.
  RestrictedFit(const std::vector<SubjectRows>& subjects, Matrix covariance)
      : subjects_(&subjects), covariance_(std::move(covariance)) {
    const Index size = subjects[0].design.cols();
    Matrix information = Matrix::Zero(size, size);
    Vector score = Vector::Zero(size);
    for (const SubjectRows& own : subjects) {
      const Whitener errors(covariance_(own.visits, own.visits));
      Matrix& precision = precisions_.emplace_back(Matrix::Zero(covariance_.rows(), covariance_.rows()));
      precision(own.visits, own.visits) = errors.precision();
      information += own.design.transpose() * precision * own.design;
      score += own.design.transpose() * (precision * own.outcome);
      log_likelihood_ += errors.log_normaliser - own.outcome.dot(precision * own.outcome) / 2;
    }
    const Whitener joint(information);
    variances_ = joint.precision();
    estimates_ = variances_ * score;
    log_likelihood_ += joint.log_normaliser + score.dot(estimates_) / 2;
    for (Index a = 0; a < covariance_.rows(); ++a) {
      for (Index b = 0; b <= a; ++b) entries_.emplace_back(a, b);
    }
  }

  [[nodiscard]] double log_likelihood() const { return log_likelihood_; }
  [[nodiscard]] const Matrix& covariance() const { return covariance_; }

  /// The change of the covariance that Fisher scoring asks for.
  [[nodiscard]] Matrix step() const {
    const Derivatives found = derivatives();
    const Vector change = solve_symmetric(found.information, found.score);
    Matrix result(covariance_.rows(), covariance_.rows());
    for (Index k = 0; k < change.size(); ++k)
      result(entries_[k].first, entries_[k].second) = result(entries_[k].second, entries_[k].first) = change[k];
    return result;
  }

  [[nodiscard]] std::vector<Coefficient> coefficients() const {
    const Derivatives found = derivatives();
    std::vector<Coefficient> result;
    for (Index j = 0; j < estimates_.size(); ++j) {
      const Vector slopes = Vector::NullaryExpr(
          count(entries_), [&](Index k) { return variances_.col(j).dot(found.by_entry[k] * variances_.col(j)); });
      const double variance = variances_(j, j);
      const double doubt = slopes.dot(Vector(solve_symmetric(found.information, slopes)));
      result.push_back({estimates_[j], std::sqrt(variance), 2 * variance * variance / doubt});
    }
    return result;
  }

 private:
  struct Derivatives {
    Vector score;
    Matrix information;
    std::vector<Matrix> by_entry;  ///< Minus the derivative of X' W X.
  };

  /// An entry off the diagonal stands twice in S.
  [[nodiscard]] double half_count(Index k) const { return entries_[k].first == entries_[k].second ? 0.5 : 1; }

  /// Half the trace of A E_k B E_l, where E is the derivative of S by an entry.
  [[nodiscard]] double half_trace(const Matrix& a, Index k, const Matrix& b, Index l) const {
    const auto [p, q] = entries_[k];
    const auto [r, s] = entries_[l];
    return half_count(k) * half_count(l) *
           (a(s, p) * b(q, r) + a(r, p) * b(q, s) + a(s, q) * b(p, r) + a(r, q) * b(p, s)) / 2;
  }

  [[nodiscard]] Derivatives derivatives() const {
    const Index size = count(entries_);
    Derivatives sum{Vector::Zero(size), Matrix::Zero(size, size),
                    std::vector<Matrix>(size, Matrix::Zero(variances_.rows(), variances_.rows()))};
    for (std::size_t i = 0; i < subjects_->size(); ++i) {
      const SubjectRows& own = (*subjects_)[i];
      const Matrix& precision = precisions_[i];
      const Matrix weighted = precision * own.design;
      const Vector pull = precision * own.outcome - weighted * estimates_;
      const Matrix fitted = weighted * variances_ * weighted.transpose();
      const Matrix excess = pull * pull.transpose() + fitted - precision;
      const Matrix left = precision - 2 * fitted;
      for (Index k = 0; k < size; ++k) {
        const auto [p, q] = entries_[k];
        sum.score[k] += half_count(k) * excess(p, q);
        sum.by_entry[k].noalias() += half_count(k) * weighted.row(p).transpose() * weighted.row(q);
        for (Index l = 0; l < size; ++l) sum.information(k, l) += half_trace(left, k, precision, l);
      }
    }
    std::vector<Matrix> products;
    for (Matrix& derivative : sum.by_entry) {
      derivative += Matrix(derivative.transpose());
      products.emplace_back(variances_ * derivative);
    }
    sum.information += Matrix::NullaryExpr(
        size, size, [&](Index k, Index l) { return products[k].cwiseProduct(products[l].transpose()).sum() / 2; });
    return sum;
  }

  const std::vector<SubjectRows>* subjects_;
  Matrix covariance_;
  std::vector<Matrix> precisions_;
  Matrix variances_;
  Vector estimates_;
  double log_likelihood_ = 0;
  std::vector<std::pair<Index, Index>> entries_;
};

/// The step, halved until it is an improvement.
std::optional<RestrictedFit> improved(const std::vector<SubjectRows>& subjects, const RestrictedFit& fit) {
  constexpr int most_halvings = 20;
  Matrix step = fit.step();
  for (int halving = 0; halving < most_halvings && step.allFinite(); ++halving, step /= 2) {
    try {
      RestrictedFit next(subjects, fit.covariance() + step);
      if (next.log_likelihood() > fit.log_likelihood() - 1e-9) return next;
    } catch (const std::domain_error&) {
      continue;  // The step left the covariances.
    }
  }
  return std::nullopt;
}

std::optional<RestrictedFit> converged(const std::vector<SubjectRows>& subjects, const Matrix& start) {
  constexpr int most_steps = 200;
  constexpr double settled = 1e-9;
  RestrictedFit fit(subjects, start);
  for (int step = 0; step < most_steps; ++step) {
    const std::optional<RestrictedFit> next = improved(subjects, fit);
    if (!next) return std::nullopt;
    if (next->log_likelihood() - fit.log_likelihood() < settled) return next;
    fit = *next;
  }
  return std::nullopt;
}

}  // namespace

std::vector<Coefficient> fit_repeated_measures(const RepeatedMeasures& data) {
  std::vector<Coefficient> result(data.design.cols());
  const Indices columns = independent_columns(data.design);
  if (count(columns) >= data.outcome.size() || data.outcome.minCoeff() == data.outcome.maxCoeff()) return result;
  const Index visits = std::ranges::max(data.visit) + 1;
  std::vector<SubjectRows> subjects;
  for (const Indices& rows : rows_by(count(data.subject), [&](Index row) { return data.subject[row]; })) {
    SubjectRows own{entries_at(data.visit, rows), Matrix::Zero(visits, count(columns)), Vector::Zero(visits)};
    own.design(own.visits, Eigen::indexing::all) = data.design(rows, columns);
    own.outcome(own.visits) = data.outcome(rows);
    subjects.push_back(std::move(own));
  }
  const double variance = (data.outcome.array() - data.outcome.mean()).square().mean();
  const std::optional<RestrictedFit> fit = converged(subjects, variance * Matrix::Identity(visits, visits));
  const std::vector<Coefficient> found = fit ? fit->coefficients() : std::vector<Coefficient>();
  for (Index k = 0; k < count(found); ++k) result[columns[k]] = found[k];
  return result;
}

}  // namespace driftmix
