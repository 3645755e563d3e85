#include "core/additive/terms/smooth_term.hpp"

#include "core/base/indices.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// `a a'`
Matrix outer(const Matrix& a) { return product(a, Matrix(a.transpose())); }

/// Variances of a curve about its level, with the logs of their chances. These are log-logistic.
struct Strengths {
  Eigen::ArrayXd variances;
  Eigen::ArrayXd log_chances;

  explicit Strengths(double usual_deviation) {
    constexpr Index steps = 21;    // Each about doubles the standard deviation,
    constexpr double lowest = -5;  // from a curve that is flat to the eye
    constexpr double highest = 8;  // to one that no prior holds back.
    const Eigen::ArrayXd logs = Eigen::ArrayXd::LinSpaced(steps, lowest, highest);
    variances = (2 * logs).exp() * usual_deviation * usual_deviation;
    log_chances = logs - 2 * logs.exp().log1p();
    log_chances -= log_sum(log_chances);
  }
};

/// The posterior under one penalty, at every strength. One eigendecomposition serves all (Demmler and Reinsch).
class Diagonalised {
 public:
  Diagonalised(const MatrixView& root, const Evidence& evidence, const Strengths& strengths) : root_(root) {
    const Spectrum modes = spectrum(cross_product(root, product(evidence.information, root)));
    axes_ = modes.vectors;
    signal_ = cross_product(axes_, cross_product(root, evidence.score));
    const Eigen::ArrayXXd growth = Eigen::ArrayXXd::NullaryExpr(
        root.cols(), strengths.variances.size(),
        [&](Index i, Index k) { return 1 + std::max(modes.values[i], 0.0) * strengths.variances[k]; });
    freedoms_ = (1 - growth.inverse()).colwise().sum();
    gains_ = growth.inverse().rowwise() * strengths.variances.transpose();
    log_marginals_ = strengths.log_chances.matrix() + (cross_product(gains_, Vector(signal_.cwiseAbs2())).col(0) -
                                                       growth.log().colwise().sum().matrix().transpose()) /
                                                          2;
  }

  [[nodiscard]] double log_marginal() const { return log_sum(log_marginals_); }

  /// The mean and the covariance.
  [[nodiscard]] std::pair<Vector, Matrix> moments() const {
    const Vector chances = softmax(log_marginals_);
    const Matrix means = signal_.asDiagonal() * gains_;
    const Vector mean = product(means, chances);
    const Matrix scatter = (means.colwise() - mean) * chances.cwiseSqrt().asDiagonal();
    Matrix covariance = outer(scatter);
    covariance.diagonal() += product(gains_, chances).col(0);
    const Matrix directions = product(root_, axes_).transpose();
    return {cross_product(directions, mean), cross_product(directions, product(covariance, directions))};
  }

  /// The prior under which the effective degrees of freedom are `share` of their posterior mean.
  [[nodiscard]] Matrix matched_covariance(const Strengths& strengths, double share) const {
    const double wanted = share * freedoms_.dot(softmax(log_marginals_));
    const double variance = wanted < freedoms_[0]
                                ? strengths.variances[0] * wanted / freedoms_[0]
                                : std::exp(interpolate(freedoms_, strengths.variances.log().transpose(), wanted)[0]);
    return variance * outer(root_);
  }

 private:
  Matrix root_;
  Matrix axes_;
  Vector signal_;
  Matrix gains_;  ///< The posterior variance along each axis, at each strength.
  Vector log_marginals_;
  Vector freedoms_;
};

/// The posterior under each of some penalties, and their chances. The last chance is that of a flat curve.
struct Contest {
  std::vector<Diagonalised> fits;
  Vector chances;  ///< Zero where it is negligible.
  double log_marginal;

  Contest(const std::vector<Penalty>& penalties, const Indices& among, const Evidence& evidence,
          const Expectation& expected) {
    constexpr double negligible = 0.003;  // As a share of the likeliest.
    const Strengths strengths(expected.variation);
    const double all = log_sum(Vector::NullaryExpr(count(penalties), [&](Index k) { return penalties[k].log_chance; }));
    Vector logs = Vector::Constant(count(among) + 1, std::log(expected.chance_flat));
    for (Index i = 0; i < count(among); ++i) {
      const Penalty& penalty = penalties[among[i]];
      fits.emplace_back(penalty.root.leftCols(std::min(penalty.root.cols(), expected.most_rank)), evidence, strengths);
      logs[i] = std::log1p(-expected.chance_flat) + penalty.log_chance - all + fits.back().log_marginal();
    }
    log_marginal = log_sum(logs);
    chances = softmax(logs);
    chances = (chances.array() > negligible * chances.head(count(among)).maxCoeff()).select(chances, 0);
    chances /= chances.sum();
  }
};

/// Of a curve about its level, where the evidence says nothing of that. The marginal likelihood is relative to that of
/// a flat curve.
Posterior variation_of(const std::vector<Penalty>& penalties, const Indices& among, const Evidence& evidence,
                       const Expectation& expected) {
  const Index size = evidence.score.size();
  Posterior result{Vector::Zero(size), Matrix::Zero(size, size)};
  if (among.empty()) return result;

  const auto [fits, chances, log_marginal] = Contest(penalties, among, evidence, expected);
  result.log_marginal = log_marginal;
  Matrix means = Matrix::Zero(size, chances.size());
  for (Index i = 0; i < count(among); ++i) {
    if (chances[i] == 0) continue;
    const auto [mean, covariance] = fits[i].moments();
    means.col(i) = mean;
    result.covariance += chances[i] * covariance;
    result.plausible.push_back(among[i]);
  }
  result.mean = product(means, chances);
  result.covariance += weighted_covariance(means.transpose(), chances);
  return result;
}

/// A curve's level, integrated out. A basis sums to one, so a level is the same in every coefficient.
struct Level {
  double precision;
  double mean;  ///< For a curve that is otherwise zero.
  Vector pull;  ///< How far each coefficient lowers that.
  Evidence rest;

  Level(const Evidence& evidence, const Vector& averager, const Expectation& expected) {
    const Matrix information = evidence.information + outer(averager / expected.level);
    precision = information.sum();
    mean = evidence.score.sum() / precision;
    pull = information.rowwise().sum() / precision;
    rest = {information - precision * outer(pull), evidence.score - precision * mean * pull};
  }
};

/// The average with a curve that is zero, and so has the marginal likelihood `of_zero`. The covariance does not shrink
/// with the mean, so that it still covers a small curve that was taken for zero.
void allow_zero(Posterior& posterior, double of_zero) {
  constexpr double chance_zero = 0.7;  // Most measures have no skew left after their transform.
  const Eigen::Vector2d logs(std::log(chance_zero) + of_zero, std::log1p(-chance_zero) + posterior.log_marginal);
  const double kept = softmax(logs)[1];
  posterior.covariance += outer((1 - kept) * posterior.mean);
  posterior.mean *= kept;
  posterior.log_marginal = log_sum(logs);
}

}  // namespace

MatchedPrior matched_prior(const std::vector<Penalty>& penalties, const Indices& among, const Evidence& evidence,
                           const Expectation& expected) {
  const Contest contest(penalties, among, evidence, expected);
  const Strengths strengths(expected.variation);
  const double varies = contest.chances.head(count(among)).sum();
  MatchedPrior prior{Matrix::Zero(evidence.score.size(), evidence.score.size()),
                     (std::exp(contest.log_marginal) - expected.chance_flat) / (1 - expected.chance_flat)};
  for (const Index i : indices_where(count(among), [&](Index k) { return contest.chances[k] > 0; })) {
    prior.covariance += contest.chances[i] / varies * contest.fits[i].matched_covariance(strengths, varies);
    prior.plausible.push_back(among[i]);
  }
  return prior;
}

double Evidence::log_likelihood(const Vector& b) const {
  return constant + (score - product(information, b).col(0) / 2).dot(b);
}

SmoothTerm::SmoothTerm(const SplineBasis& basis, std::vector<Penalty> penalties)
    : averager_(averaging_weights(basis)), penalties_(std::move(penalties)) {}

Evidence SmoothTerm::without_level(const Evidence& evidence, const Expectation& expected) const {
  return Level(evidence, averager_, expected).rest;
}

Posterior SmoothTerm::posterior(const Evidence& evidence, const Expectation& expected, const Indices& among) const {
  const auto [precision, level, pull, rest] = Level(evidence, averager_, expected);
  Posterior result = variation_of(penalties_, among.empty() ? all_indices(count(penalties_)) : among, rest, expected);
  Matrix relevel = Matrix::Identity(pull.size(), pull.size());
  relevel.colwise() -= pull;
  result.mean = cross_product(relevel, result.mean).array() + level;
  result.covariance = cross_product(relevel, product(result.covariance, relevel)).array() + 1 / precision;
  const bool is_proper = std::isfinite(expected.level);
  const double breadth = is_proper ? expected.level : expected.variation;
  result.log_marginal += evidence.constant + (precision * level * level - std::log(precision * breadth * breadth)) / 2;
  if (is_proper) allow_zero(result, evidence.constant);
  result.complexity = evidence.log_likelihood(result.mean) - result.log_marginal;
  return result;
}

}  // namespace driftmix
