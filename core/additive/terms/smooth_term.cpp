#include "core/additive/terms/smooth_term.hpp"

#include "core/base/indices.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// Variances of a curve about its level, with the logs of their chances. These are log-logistic.
struct Strengths {
  static constexpr Index steps = 21;  ///< Each about doubles the standard deviation.

  Eigen::ArrayXd variances;
  Eigen::ArrayXd log_chances;

  explicit Strengths(double usual_deviation) {
    constexpr double lowest = -5;  // From a curve that is flat to the eye
    constexpr double highest = 8;  // to one that no prior holds back.
    const Eigen::ArrayXd logs = Eigen::ArrayXd::LinSpaced(steps, lowest, highest);
    variances = (2 * logs).exp() * usual_deviation * usual_deviation;
    log_chances = logs - 2 * logs.exp().log1p();
    log_chances -= log_sum(log_chances);
  }
};

/// The posterior under one penalty, at every strength v. Along axes in which the information is a tridiagonal T, each
/// strength needs only the factors L D L' of 1 + v T. Arrays have a row for each strength.
class PenaltyFit {
 public:
  PenaltyFit(const MatrixView& root, const Evidence& evidence, const Strengths& strengths)
      : root_(root),
        information_(cross_product(root, product(evidence.information, root))),
        variances_(strengths.variances),
        pivots_(variances_.size(), root.cols()),
        multipliers_(Eigen::ArrayXXd::Zero(variances_.size(), root.cols())),
        signals_(variances_.size(), root.cols()) {
    using ByStrength = Eigen::Array<double, Strengths::steps, 1>;
    const Vector signal = information_.along_axes(cross_product(root, evidence.score));
    const ByStrength v = variances_;
    ByStrength pivot = ByStrength::Ones();
    ByStrength rate = ByStrength::Zero();  // Of the pivot's log, by that of v.
    ByStrength solved = rate;
    ByStrength squares = rate;
    ByStrength freedoms = rate;
    ByStrength log_determinants = rate;
    ByStrength determinants = pivot;
    for (Index i = 0; i < root.cols(); ++i) {
      constexpr Index factors_at_once = 8;  // Logarithms are slow, and so many pivots have a finite product.
      const double beside = i > 0 ? information_.beside()[i - 1] : 0;
      const ByStrength multiplier = v * beside / pivot;
      const ByStrength taken = multiplier * v * beside;
      pivot = (1 + v * information_.diagonal()[i] - taken).max(1);
      rate = ((pivot - 1 - taken * (1 - rate)) / pivot).max(0);
      solved = signal[i] - multiplier * solved;
      squares += solved.square() / pivot;
      freedoms += rate;
      determinants *= pivot;
      if ((root.cols() - 1 - i) % factors_at_once == 0)
        log_determinants += std::exchange(determinants, ByStrength::Ones()).log();
      pivots_.col(i) = pivot;
      signals_.col(i) = solved;
      if (i > 0) multipliers_.col(i - 1) = multiplier;
    }
    freedoms_ = freedoms;
    log_marginals_ = strengths.log_chances + (v * squares - log_determinants) / 2;
  }

  [[nodiscard]] double log_marginal() const { return log_sum(log_marginals_); }

  /// The mean and the covariance.
  [[nodiscard]] std::pair<Vector, Matrix> moments() const {
    const Index size = root_.cols();
    const Vector chances = softmax(log_marginals_);
    Eigen::ArrayXXd means = signals_ / pivots_;
    Eigen::ArrayXXd own_variances = pivots_.inverse();
    for (Index i = size - 2; i >= 0; --i) {
      means.col(i) -= multipliers_.col(i) * means.col(i + 1);
      own_variances.col(i) += multipliers_.col(i).square() * own_variances.col(i + 1);
    }
    means.colwise() *= variances_;
    const Vector mean = cross_product(means.matrix(), chances);
    const Matrix scatter = chances.cwiseSqrt().asDiagonal() * (means.matrix().rowwise() - mean.transpose());
    Matrix covariance = cross_product(scatter, scatter);
    for (Index j = 0; j < size; ++j) {
      Eigen::ArrayXd entry = chances.array() * variances_ * own_variances.col(j);
      covariance(j, j) += entry.sum();
      for (Index i = j - 1; i >= 0; --i) {
        entry *= -multipliers_.col(i);
        covariance(j, i) = covariance(i, j) += entry.sum();
      }
    }
    const Matrix directions = product(root_, information_.axes()).transpose();
    return {cross_product(directions, mean), cross_product(directions, product(covariance, directions))};
  }

  /// The prior under which the effective degrees of freedom are `share` of their posterior mean.
  [[nodiscard]] Matrix matched_covariance(double share) const {
    const double wanted = share * freedoms_.dot(softmax(log_marginals_));
    const double variance = wanted < freedoms_[0]
                                ? variances_[0] * wanted / freedoms_[0]
                                : std::exp(interpolate(freedoms_, variances_.log().transpose(), wanted)[0]);
    return variance * outer_product(root_);
  }

 private:
  Matrix root_;
  Tridiagonal information_;
  Eigen::ArrayXd variances_;
  Eigen::ArrayXXd pivots_;       ///< D.
  Eigen::ArrayXXd multipliers_;  ///< What L has below its diagonal.
  Eigen::ArrayXXd signals_;      ///< The score, solved by L.
  Vector log_marginals_;
  Vector freedoms_;
};

/// The posterior under each of some penalties, and their chances. The last chance is that of a flat curve.
struct Contest {
  std::vector<PenaltyFit> fits;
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
    const Matrix information = evidence.information + outer_product(averager / expected.level);
    precision = information.sum();
    mean = evidence.score.sum() / precision;
    pull = information.rowwise().sum() / precision;
    rest = {information - precision * outer_product(pull), evidence.score - precision * mean * pull};
  }

  /// The posterior of a whole curve, from that of its variation about the level.
  [[nodiscard]] Posterior added_to(Posterior variation) const {
    Matrix relevel = Matrix::Identity(pull.size(), pull.size());
    relevel.colwise() -= pull;
    variation.mean = cross_product(relevel, variation.mean).array() + mean;
    variation.covariance = cross_product(relevel, product(variation.covariance, relevel)).array() + 1 / precision;
    return variation;
  }
};

/// The average with a curve that is zero, and so has the marginal likelihood `of_zero`. The covariance does not shrink
/// with the mean, so that it still covers a small curve that was taken for zero.
void allow_zero(Posterior& posterior, double of_zero) {
  constexpr double chance_zero = 0.7;  // Most measures have no skew left after their transform.
  const Eigen::Vector2d logs(std::log(chance_zero) + of_zero, std::log1p(-chance_zero) + posterior.log_marginal);
  const double kept = softmax(logs)[1];
  posterior.covariance += outer_product((1 - kept) * posterior.mean);
  posterior.mean *= kept;
  posterior.log_marginal = log_sum(logs);
}

}  // namespace

MatchedPrior matched_prior(const std::vector<Penalty>& penalties, const Indices& among, const Evidence& evidence,
                           const Expectation& expected) {
  const Contest contest(penalties, among, evidence, expected);
  const double varies = contest.chances.head(count(among)).sum();
  MatchedPrior prior{Matrix::Zero(evidence.score.size(), evidence.score.size()),
                     (std::exp(contest.log_marginal) - expected.chance_flat) / (1 - expected.chance_flat)};
  for (const Index i : indices_where(count(among), [&](Index k) { return contest.chances[k] > 0; })) {
    prior.covariance += contest.chances[i] / varies * contest.fits[i].matched_covariance(varies);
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

Posterior SmoothTerm::under(const Matrix& root, const Evidence& evidence, const Expectation& expected) const {
  constexpr double rounding = 1e-12;
  const Level level(evidence, averager_, expected);
  Matrix precision = cross_product(root, product(level.rest.information, root));
  precision.diagonal().array() += 1 + rounding * precision.trace();
  const Matrix half = solve_lower(cholesky(precision), root.transpose());
  const Matrix covariance = cross_product(half, half);
  return level.added_to({product(covariance, level.rest.score), covariance});
}

Posterior SmoothTerm::posterior(const Evidence& evidence, const Expectation& expected, const Indices& among) const {
  const Level level(evidence, averager_, expected);
  Posterior result = level.added_to(
      variation_of(penalties_, among.empty() ? all_indices(count(penalties_)) : among, level.rest, expected));
  const double precision = level.precision;
  const bool is_proper = std::isfinite(expected.level);
  const double breadth = is_proper ? expected.level : expected.variation;
  result.log_marginal +=
      evidence.constant + (precision * level.mean * level.mean - std::log(precision * breadth * breadth)) / 2;
  if (is_proper) allow_zero(result, evidence.constant);
  result.complexity = evidence.log_likelihood(result.mean) - result.log_marginal;
  return result;
}

}  // namespace driftmix
