#include "core/additive/regression.hpp"

#include "core/base/indices.hpp"
#include "core/base/parallel.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

using Penalties = Step::Penalties;

/// The curve carries the level, so the basis's constant stays at zero.
constexpr Index first_of_curve = 1;

AdditiveBasis basis_of(const std::vector<PenalisedTerm>& terms) {
  std::vector<Term> bare(first_of_curve);
  for (const PenalisedTerm& own : terms) bare.push_back(own.term);
  return AdditiveBasis(bare);
}

/// All terms but one. Their unknowns are their priors' roots times standard Gaussians u, and "white" coordinates are
/// those in which the posterior of u is standard too.
class OtherTerms {
 public:
  OtherTerms(const EstimatingEquations& equations, const std::vector<Matrix>& roots, const Evidence& all, Index own)
      : equations_(equations), roots_(roots), own_(own) {
    constexpr double rounding = 1e-12;
    for (Index k = 0; k < count(roots); ++k) rank_ += rank_of(k);
    Matrix precision = projected(Matrix(projected(all.information).transpose()));
    precision.diagonal().array() += 1 + rounding * precision.diagonal().array();
    factor_ = cholesky(precision);
    const Index start = equations.start(own);
    const Index size = equations.start(own + 1) - start;
    signal_ = solve_lower(factor_, projected(all.score));
    shared_ = solve_lower(factor_, projected(all.information.middleCols(start, size)));
    left_ = {all.information.block(start, start, size, size) - cross_product(shared_, shared_),
             all.score.segment(start, size) - cross_product(shared_, signal_)};
  }

  /// What the rows say of the one term, with these integrated out.
  [[nodiscard]] const Evidence& left() const { return left_; }
  /// Their posterior mean and their complexity, given the unknowns of the one.
  [[nodiscard]] std::pair<Vector, double> given(const Vector& own) const {
    const Matrix u = solve_lower_transposed(factor_, signal_ - product(shared_, own));
    return {expanded(u), factor_.diagonal().array().log().sum() + u.squaredNorm() / 2};
  }
  /// A root of their covariance, whose first columns go with those of a root for the one.
  [[nodiscard]] Matrix error_root(const Matrix& own_root) const {
    Matrix white = Matrix::Zero(rank_, own_root.cols() + rank_);
    white.leftCols(own_root.cols()) = -product(shared_, own_root);
    white.rightCols(rank_).setIdentity();
    return expanded(solve_lower_transposed(factor_, white));
  }

 private:
  [[nodiscard]] Index rank_of(Index k) const { return k == own_ ? 0 : roots_[k].cols(); }

  [[nodiscard]] Matrix projected(const MatrixView& columns) const {
    Matrix result(rank_, columns.cols());
    for (Index k = 0, done = 0; k < count(roots_); done += rank_of(k++)) {
      if (rank_of(k) > 0)
        result.middleRows(done, rank_of(k)) =
            cross_product(roots_[k], columns.middleRows(equations_.start(k), roots_[k].rows()));
    }
    return result;
  }

  [[nodiscard]] Matrix expanded(const Matrix& u) const {
    Matrix unknowns = Matrix::Zero(equations_.start(count(roots_)), u.cols());
    for (Index k = 0, done = 0; k < count(roots_); done += rank_of(k++)) {
      if (rank_of(k) > 0)
        unknowns.middleRows(equations_.start(k), roots_[k].rows()) = product(roots_[k], u.middleRows(done, rank_of(k)));
    }
    return unknowns;
  }

  const EstimatingEquations& equations_;
  const std::vector<Matrix>& roots_;
  Index own_;
  Index rank_ = 0;
  Matrix factor_;
  Matrix signal_;
  Matrix shared_;
  Evidence left_;
};

/// The columns of a prior's root along which the rows would move the posterior noticeably.
Matrix noticeable(const Matrix& root, const MatrixView& information) {
  constexpr double least_freedom =
      0.005;  // Leaving these out saves most of the time, and no score of the covariate study shows it.
  const Vector freedoms = product(information, root).cwiseProduct(root).colwise().sum();
  return root(Eigen::indexing::all, indices_where(root.cols(), [&](Index j) { return freedoms[j] > least_freedom; }));
}

Indices penalties_to_try(const std::vector<Penalty>& penalties, Penalties tried, const Indices& plausible) {
  if (tried == Penalties::plausible && !plausible.empty()) return plausible;
  return indices_where(count(penalties), [&](Index k) { return tried == Penalties::all || penalties[k].is_coarse; });
}

/// Evidence on the bins, as evidence on the coefficients that give them.
Evidence through(const Matrix& design, const Evidence& of_bins, double caution) {
  return {cross_product(design, product(of_bins.information, design)) / caution,
          cross_product(design, of_bins.score) / caution};
}

}  // namespace

Regression::Regression(const Series& standard, const CovariateColumns& covariates, RegressionSettings settings)
    : terms_(terms_for(standard, covariates, settings.most_knots)),
      equations_(standard, basis_of(terms_)),
      curve_(basis().curve(), terms_[0].penalties),
      times_(standard.t),
      caution_(settings.caution) {}

Predictor Regression::zero(std::vector<Expectation> expected) const {
  const Index terms =
      std::ranges::count_if(terms_, [&](const PenalisedTerm& own) { return own.role < count(expected); });
  Predictor predictor{std::move(expected), Vector::Zero(basis().start(first_of_curve + terms)),
                      Vector::Zero(times_.size())};
  predictor.days = DayEffects::before_any_fit(equations_);
  predictor.priors.resize(terms);
  predictor.roots.resize(terms);
  return predictor;
}

Vector Regression::curve_of(const Predictor& predictor) const {
  return predictor.coefficients.segment(first_of_curve, basis().curve().size());
}

Indices Regression::terms_above(double bayes_factor, const Predictor& predictor, Index k) const {
  return indices_where(count(predictor.priors), [&](Index term) {
    return terms_[term].term.has(k) && predictor.priors[term].bayes_factor > bayes_factor;
  });
}

void Regression::shift(Predictor& predictor, double amount) const {
  predictor.coefficients.segment(first_of_curve, basis().curve().size()).array() += amount;
  predictor.values.array() += amount;
}

Evidence Regression::evidence(const Predictor& predictor, const RowScores& seen) const {
  const Matrix& information = predictor.weighing.information;
  const Index bins = equations_.bins().size();
  Vector current(information.rows());
  current.head(bins) = product(equations_.bins().design, curve_of(predictor));
  current.tail(current.size() - bins) = predictor.coefficients.tail(current.size() - bins);
  const Vector score = equations_.score(seen.scores, predictor.weighing, predictor.subjects, count(predictor.roots));
  return {information, score + product(information, current)};
}

void Regression::choose_prior(Predictor& predictor, Index term, const Evidence& all, Penalties tried) const {
  constexpr double free_level = 1000;  // In usual variations.
  const std::vector<Penalty>& penalties = terms_[term].penalties;
  const Expectation& expected = predictor.expected[terms_[term].role];
  const Matrix& design = equations_.bins().design;
  Matrix root(terms_[term].term.size(), 0);
  if (!penalties.empty()) {
    Evidence left = OtherTerms(equations_, predictor.roots, all, term).left();
    if (term == 0) left = curve_.without_level(through(design, left, caution_), expected);
    MatchedPrior& prior = predictor.priors[term];
    prior = matched_prior(penalties, penalties_to_try(penalties, tried, prior.plausible), left, expected);
    root = low_rank_root(prior.covariance);
  }
  if (term == 0) {
    root.conservativeResize(root.rows(), root.cols() + 1);
    root.col(root.cols() - 1).setConstant(std::min(expected.level, free_level * expected.variation));
    root = product(design, root);
  }
  const Index start = equations_.start(term);
  predictor.roots[term] = noticeable(root, all.information.block(start, start, root.rows(), root.rows()));
}

void Regression::move(Predictor& predictor, Vector target, const Step& step) const {
  const Index size = basis().curve().size();
  if (std::isfinite(step.longest)) {
    const Vector change = target - predictor.coefficients;
    const double of_rows = AdditiveFunction{change.transpose(), {}}.means(rows()).cwiseAbs().maxCoeff();
    const double furthest =
        std::max({of_rows, change.segment(first_of_curve, size).cwiseAbs().maxCoeff(), step.longest});
    target = predictor.coefficients + step.longest / furthest * change;
  }
  for (double& coefficient : target.segment(first_of_curve, size))
    coefficient = std::clamp(coefficient, step.range.low, step.range.high);
  predictor.coefficients = std::move(target);
  predictor.values = mean_of(predictor).means(rows());
}

void Regression::update(Predictor& predictor, const RowScores& seen, const Step& step) const {
  throw_if_cancelled();
  const TimeBins& bins = equations_.bins();
  const Index terms = count(predictor.roots);
  const bool keeps_priors = terms > 1 && step.of_covariates == Penalties::none;
  if (step.finds_random_effects) predictor.subjects = equations_.likeliest_effects(seen);
  if (!keeps_priors) predictor.weighing = equations_.weigh(seen, predictor.subjects, terms);
  Evidence all = evidence(predictor, seen);
  if (step.finds_random_effects && (bins.has_days || equations_.is_series())) {
    Indices among;
    std::ranges::set_union(penalties_to_try(curve_.penalties(), Penalties::coarse, {}), predictor.curve.plausible,
                           std::back_inserter(among));
    predictor.days =
        likely_day_effects(OtherTerms(equations_, predictor.roots, all, 0).left(), equations_, predictor.weighing,
                           caution_, [&](const Evidence& own) {
                             return curve_.posterior(own, predictor.expected[PenalisedTerm::time], among).log_marginal;
                           });
  }
  all = beside_days(std::move(all), bins, predictor.weighing, predictor.days);
  const double of_level = all.information.topLeftCorner(bins.size(), bins.size()).sum() / caution_;
  predictor.design_effect = std::max(predictor.weighing.of_one_row.dot(bins.weights) / of_level, 1.0);
  for (Index term = 0; term < terms && terms > 1 && !keeps_priors; ++term)
    choose_prior(predictor, term, all, step.of_covariates);

  const OtherTerms covariates(equations_, predictor.roots, all, 0);
  predictor.curve =
      curve_.posterior(through(bins.design, covariates.left(), caution_), predictor.expected[PenalisedTerm::time],
                       penalties_to_try(curve_.penalties(), step.of_curve, predictor.curve.plausible));
  const auto [unknowns, complexity] = covariates.given(product(bins.design, predictor.curve.mean));
  predictor.complexity = predictor.curve.complexity + complexity;
  const Index effects = unknowns.size() - bins.size();
  Vector target = Vector::Zero(predictor.coefficients.size());
  target.segment(first_of_curve, predictor.curve.mean.size()) = predictor.curve.mean;
  target.tail(effects) = unknowns.tail(effects);
  move(predictor, std::move(target), step);
}

Matrix Regression::error_root(const Predictor& predictor) const {
  const Matrix& information = predictor.weighing.information;
  const Matrix of_curve = low_rank_root(predictor.curve.covariance);
  const Evidence all = beside_days({information, Vector::Zero(information.rows())}, equations_.bins(),
                                   predictor.weighing, predictor.days);
  const OtherTerms covariates(equations_, predictor.roots, all, 0);
  const Matrix of_covariates = covariates.error_root(product(equations_.bins().design, of_curve));
  const Index effects = information.rows() - equations_.bins().size();
  Matrix root = Matrix::Zero(predictor.coefficients.size(), of_covariates.cols());
  root.block(first_of_curve, 0, of_curve.rows(), of_curve.cols()) = of_curve;
  root.bottomRows(effects) = of_covariates.bottomRows(effects);
  return root;
}

Vector Regression::variances(const Predictor& predictor) const {
  const Matrix root = error_root(predictor).transpose();
  const Matrix covariance = cross_product(root, root);
  const Index width = basis().sparse_start(first_of_curve + count(predictor.roots));
  return Vector::NullaryExpr(times_.size(), [&](Index row) {
    const int* places = &rows().places(0, row);
    const double* values = &rows().values(0, row);
    double half = 0;
    for (Index a = first_of_curve; a < width; ++a) {
      const double* column = &covariance(0, places[a]);
      double sum = column[places[a]] * values[a] / 2;
      for (Index b = first_of_curve; b < a; ++b) sum += column[places[b]] * values[b];
      half += values[a] * sum;
    }
    return std::max(2 * half, 0.0);
  });
}

AdditiveFunction Regression::mean_of(const Predictor& predictor) {
  return {predictor.coefficients.transpose(), Vector::Zero(1)};
}

AdditiveFunction Regression::with_errors(const Predictor& predictor) const {
  const Matrix root = error_root(predictor);
  Matrix coefficients(1 + root.cols(), root.rows());
  coefficients.row(0) = predictor.coefficients;
  coefficients.bottomRows(root.cols()) = root.transpose();

  Vector usual_row = Vector::Zero(root.rows());
  const Index width = basis().sparse_start(first_of_curve + count(predictor.roots));
  for (Index row = 0; row < times_.size(); ++row) {
    for (Index entry = basis().sparse_start(AdditiveBasis::baseline_terms); entry < width; ++entry)
      usual_row[rows().places(entry, row)] += weights()[row] * rows().values(entry, row);
  }
  return {coefficients, product(coefficients, usual_row) / weights().sum()};
}

}  // namespace driftmix
