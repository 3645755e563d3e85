#include "core/additive/regression.hpp"

#include "core/additive/terms/compact_errors.hpp"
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
    const double of_rows = rows().sums(change).cwiseAbs().maxCoeff();
    const double furthest =
        std::max({of_rows, change.segment(first_of_curve, size).cwiseAbs().maxCoeff(), step.longest});
    target = predictor.coefficients + step.longest / furthest * change;
  }
  for (double& coefficient : target.segment(first_of_curve, size))
    coefficient = std::clamp(coefficient, step.range.low, step.range.high);
  predictor.coefficients = std::move(target);
  predictor.values = rows().sums(predictor.coefficients);
}

void Regression::update(Predictor& predictor, const RowScores& seen, const Step& step) const {
  throw_if_cancelled();
  const TimeBins& bins = equations_.bins();
  const Index terms = count(predictor.roots);
  const bool keeps_priors = terms > 1 && step.of_covariates == Penalties::none;
  if (step.finds_random_effects) predictor.subjects = equations_.likeliest_effects(seen);
  if (!keeps_priors) predictor.weighing = equations_.weigh(seen, predictor.subjects, terms);
  Evidence& all = predictor.evidence = evidence(predictor, seen);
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
  move(predictor, coefficients_of(predictor, unknowns), step);
}

Vector Regression::coefficients_of(const Predictor& predictor, const Vector& unknowns) const {
  const Index effects = unknowns.size() - equations_.bins().size();
  Vector coefficients = Vector::Zero(predictor.coefficients.size());
  coefficients.segment(first_of_curve, predictor.curve.mean.size()) = predictor.curve.mean;
  coefficients.tail(effects) = unknowns.tail(effects);
  return coefficients;
}

Matrix Regression::error_root(const Predictor& predictor) const {
  const Matrix of_curve = low_rank_root(predictor.curve.covariance);
  const OtherTerms covariates(equations_, predictor.roots, predictor.evidence, 0);
  const Matrix of_covariates = covariates.error_root(product(equations_.bins().design, of_curve));
  const Index effects = of_covariates.rows() - equations_.bins().size();
  Matrix root = Matrix::Zero(predictor.coefficients.size(), of_covariates.cols());
  root.block(first_of_curve, 0, of_curve.rows(), of_curve.cols()) = of_curve;
  root.bottomRows(effects) = of_covariates.bottomRows(effects);
  return root;
}

Vector Regression::variances(const Predictor& predictor) const {
  const Matrix covariance = outer_product(error_root(predictor));
  SparseRow own;
  return Vector::NullaryExpr(times_.size(), [&](Index row) {
    rows().read(row, first_of_curve + count(predictor.roots), own);
    const auto& [places, values] = own;
    const Index width = own.size();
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
  return {coefficients, product(coefficients, usual_row(predictor))};
}

Vector Regression::usual_row(const Predictor& predictor) const {
  Vector usual = rows().totals(weights() / weights().sum(), first_of_curve + count(predictor.roots));
  usual.head(basis().start(AdditiveBasis::baseline_terms)).setZero();
  return usual;
}

AdditiveFunction Regression::compact(const Predictor& predictor) const {
  constexpr Index enough_rows = 100;
  constexpr double least_variance = 1e-16;
  constexpr double unit_of_errors = 0.03;  // These two are shares of the least standard error at the rows.
  constexpr double unit_of_means = 3e-3;
  const Matrix root = error_root(predictor);
  const AdditiveFunction errors{root.transpose(), Vector::Zero(root.cols())};
  double least = HUGE_VAL;
  for (Index row = 0; row < times_.size(); row += 1 + times_.size() / enough_rows) {
    const AdditiveFunction::Value own = errors.at(basis(), rows().at(row));
    least = std::min(least, std::max(own.mean * own.mean + own.variance, least_variance));
  }
  const auto [shared, of_levels] = CompactErrors(outer_product(root), basis(), least);
  const double deviation = std::sqrt(least);
  const double unit = rounded_within(unit_of_errors * deviation, unit_of_errors * deviation / 10);
  const auto shortened = [&](double x) { return rounded_within(x, unit_of_means * deviation); };

  Matrix coefficients(1 + shared.rows() + of_levels.rows(), root.rows());
  coefficients.row(0) = predictor.coefficients.unaryExpr(shortened);
  coefficients.middleRows(1, shared.rows()) = (shared / unit).array().round() * unit;
  coefficients.bottomRows(of_levels.rows()) = (of_levels / unit).array().round() * unit;
  Vector usual = product(coefficients, usual_row(predictor)).unaryExpr(shortened);
  usual.tail(of_levels.rows()).setZero();
  return {coefficients, usual, unit};
}

AdditiveFunction Regression::unshrunk(Predictor predictor) const {
  constexpr double free = 30;  // In usual variations.
  const auto loosened = [&](const Matrix& root, Index k) {
    const Matrix plain = free * predictor.expected[terms_[k].role].variation * terms_[k].plain_directions();
    Matrix both(root.rows(), root.cols() + plain.cols());
    both.leftCols(root.cols()) = root;
    both.rightCols(plain.cols()) = plain;
    return both;
  };
  for (Index k = 1; k < count(predictor.roots); ++k) predictor.roots[k] = loosened(predictor.roots[k], k);

  const Matrix& design = equations_.bins().design;
  const Matrix& prior = predictor.priors[0].covariance;
  const Matrix root = loosened(prior.size() > 0 ? low_rank_root(prior) : Matrix(design.cols(), 0), 0);
  const OtherTerms covariates(equations_, predictor.roots, predictor.evidence, 0);
  predictor.curve = curve_.under(root, through(design, covariates.left(), caution_), predictor.expected[0]);
  predictor.coefficients = coefficients_of(predictor, covariates.given(product(design, predictor.curve.mean)).first);
  return with_errors(predictor);
}

}  // namespace driftmix
