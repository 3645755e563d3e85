#include "core/additive/regression.hpp"

#include "core/additive/curves.hpp"
#include "core/base/parallel.hpp"
#include "core/data/dependence.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

constexpr double least_share = 1e-6;

std::vector<Term> bare_terms(const std::vector<PenalisedTerm>& terms) {
  std::vector<Term> bare(terms.size());
  std::ranges::transform(terms, bare.begin(), &PenalisedTerm::term);
  return bare;
}

/// The terms' coefficients as their priors' roots times standard Gaussians u, of which this is the posterior.
class JointPosterior {
 public:
  /// Without the term `left_out`.
  JointPosterior(const AdditiveBasis& basis, const std::vector<Matrix>& roots, const Evidence& evidence,
                 Index left_out = -1)
      : basis_(basis), roots_(roots), left_out_(left_out) {
    for (Index k = 0; k < count(roots); ++k) rank_ += k == left_out ? 0 : roots[k].cols();
    Matrix precision = projected(projected(evidence.information).transpose());
    precision.diagonal().array() += 1 + 1e-12 * precision.diagonal().array();
    factor_ = cholesky(precision);
    signal_ = whitened(evidence.score);
  }

  /// Of a matrix with a row for each coefficient: what is left when u is made standard.
  [[nodiscard]] Matrix whitened(const MatrixView& columns) const {
    return factor_.triangularView<Eigen::Lower>().solve(projected(columns));
  }
  [[nodiscard]] const Vector& signal() const { return signal_; }

  [[nodiscard]] Vector mean() const { return expanded(mean_of_u()); }
  [[nodiscard]] double complexity() const {
    return factor_.diagonal().array().log().sum() + mean_of_u().squaredNorm() / 2;
  }

 private:
  [[nodiscard]] Vector mean_of_u() const {
    return factor_.transpose().triangularView<Eigen::Upper>().solve(Matrix(signal_));
  }

  [[nodiscard]] Matrix projected(const MatrixView& columns) const {
    Matrix result(rank_, columns.cols());
    for (Index k = 0, done = 0; k < count(roots_); ++k) {
      if (k == left_out_ || roots_[k].cols() == 0) continue;
      result.middleRows(done, roots_[k].cols()).noalias() =
          roots_[k].transpose() * columns.middleRows(basis_.start(k), roots_[k].rows());
      done += roots_[k].cols();
    }
    return result;
  }

  [[nodiscard]] Vector expanded(const Vector& u) const {
    Vector coefficients = Vector::Zero(basis_.start(count(roots_)));
    for (Index k = 0, done = 0; k < count(roots_); done += roots_[k++].cols())
      coefficients.segment(basis_.start(k), roots_[k].rows()) = roots_[k] * u.segment(done, roots_[k].cols());
    return coefficients;
  }

  const AdditiveBasis& basis_;
  const std::vector<Matrix>& roots_;
  Index left_out_;
  Index rank_ = 0;
  Matrix factor_;
  Vector signal_;
};

/// The columns of a prior's root along which the rows would move the posterior noticeably.
Matrix noticeable_root(const Matrix& covariance, const Matrix& information) {
  constexpr double least_freedom = 0.005;
  const Matrix root = low_rank_root(covariance);
  const Vector freedoms = (information * root).cwiseProduct(root).colwise().sum();
  return root(Eigen::indexing::all, indices_where(root.cols(), [&](Index j) { return freedoms[j] > least_freedom; }));
}

}  // namespace

Regression::Regression(const Series& standard, const CovariateColumns& covariates)
    : terms_(terms_for(standard, covariates)),
      basis_(bare_terms(terms_)),
      rows_(basis_.at(standard)),
      times_(standard.t),
      weights_(standard.w) {
  if (standard.has_subjects()) subjects_ = rows_by_subject(standard);
}

AdditivePredictor Regression::constant(double value, std::vector<Expectation> expected) const {
  const Index terms =
      std::ranges::count_if(terms_, [&](const PenalisedTerm& own) { return own.role < count(expected); });
  AdditivePredictor predictor{std::move(expected), {Matrix::Zero(1, basis_.start(terms)), Vector::Zero(1)}};
  predictor.function.coefficients(0, 0) = value;
  predictor.values.setConstant(weights_.size(), value);
  predictor.priors.resize(terms);
  for (Index k = 0; k < terms; ++k) predictor.roots.emplace_back(terms_[k].term.size(), 0);
  predictor.roots[0] = Matrix::Constant(1, 1, predictor.expected[0].level);
  return predictor;
}

Course Regression::course_of(const Indices& rows, const RowScores& seen) const {
  Course course;
  for (const Index row : rows)
    course.push_back({0, times_[row], weights_[row] * std::max(seen.shares[row], least_share)});
  return course;
}

Matrix Regression::score_covariance(const AdditivePredictor& predictor, const RowScores& seen) const {
  const Index size = basis_.start(count(predictor.roots));
  const Index width = basis_.sparse_start(count(predictor.roots));
  Matrix sum = Matrix::Zero(size, size);
  for (const Indices& rows : subjects_) {
    Indices column_of(size, -1);
    Indices used;
    for (const Index row : rows) {
      for (const int place : rows_.places.col(row).head(width)) {
        if (column_of[place] >= 0) continue;
        column_of[place] = count(used);
        used.push_back(place);
      }
    }
    const Course course = course_of(rows, seen);
    Matrix design = Matrix::Zero(count(rows), count(used));
    for (Index i = 0; i < count(rows); ++i) {
      const double weight = course[i].rows * std::sqrt(seen.information[rows[i]]);
      for (Index entry = 0; entry < width; ++entry)
        design(i, column_of[rows_.places(entry, rows[i])]) += weight * rows_.values(entry, rows[i]);
    }
    sum(used, used) += Matrix(design.transpose() * times_covariance(course, predictor.effects, design));
  }
  return sum;
}

Evidence Regression::evidence(const AdditivePredictor& predictor, const RowScores& seen, bool with_information) const {
  const Index size = basis_.start(count(predictor.roots));
  const Index width = basis_.sparse_start(count(predictor.roots));
  Evidence sum{with_information ? Matrix::Zero(size, size) : Matrix(), Vector::Zero(size)};
  for (Index row = 0; row < weights_.size(); ++row) {
    const int* places = &rows_.places(0, row);
    const double* values = &rows_.values(0, row);
    for (Index a = 0; a < width; ++a) {
      sum.score[places[a]] += weights_[row] * seen.scores[row] * values[a];
      if (!with_information) continue;
      const double weight = weights_[row] * seen.information[row] * seen.shares[row] * values[a];
      double* column = &sum.information(0, places[a]);
      for (Index b = a; b < width; ++b) column[places[b]] += weight * values[b];
    }
  }
  sum.information = Matrix(sum.information.selfadjointView<Eigen::Lower>());
  return sum;
}

void Regression::choose_prior(AdditivePredictor& predictor, Index term, const Evidence& all, Search search) const {
  const std::vector<Penalty>& penalties = terms_[term].penalties;
  if (penalties.empty()) return;
  const JointPosterior others(basis_, predictor.roots, all, term);
  const Index start = basis_.start(term);
  const Index size = terms_[term].term.size();
  const Matrix own = all.information.block(start, start, size, size);
  const Matrix shared = others.whitened(all.information.middleCols(start, size));
  const Evidence left{own - shared.transpose() * shared,
                      all.score.segment(start, size) - shared.transpose() * others.signal()};
  const Indices& before = predictor.priors[term].plausible;
  const Indices among = indices_where(count(penalties), [&](Index k) {
    if (search == Search::plausible && !before.empty()) return std::ranges::count(before, k) > 0;
    return search == Search::all || penalties[k].is_coarse;
  });
  predictor.priors[term] = matched_prior(penalties, among, left, predictor.expected[terms_[term].role]);
  predictor.roots[term] = noticeable_root(predictor.priors[term].covariance, own);
}

void Regression::update(AdditivePredictor& predictor, const RowScores& seen, Search search, double longest) const {
  throw_if_cancelled();
  Evidence all = evidence(predictor, seen, search != Search::none);
  if (search != Search::none) {
    predictor.information = all.information;
    predictor.tempering = {};
    predictor.design_effect = 1;
  }
  if (search != Search::none && predictor.effects.has_subjects()) {
    Matrix covariance = score_covariance(predictor, seen);
    predictor.design_effect = std::max(covariance(0, 0) / all.information(0, 0), 1.0);
    covariance.diagonal().array() += 1e-7 * covariance.diagonal().array() + 1e-12 * covariance(0, 0);
    const Matrix root = Whitener(covariance).root;
    const Matrix half = root * all.information;
    predictor.tempering = half.transpose() * root;
    predictor.information = half.transpose() * half;
  }
  all.information = predictor.information;
  if (predictor.tempering.size() > 0) all.score = predictor.tempering * all.score;
  const Vector before = predictor.function.coefficients.row(0);
  all.score += all.information * before;
  for (Index term = 1; term < count(predictor.roots) && search != Search::none; ++term)
    choose_prior(predictor, term, all, search);

  const JointPosterior posterior(basis_, predictor.roots, all);
  predictor.complexity = posterior.complexity();
  const AdditiveFunction step{(posterior.mean() - before).transpose(), Vector::Zero(1)};
  const Vector moves = step.means(rows_);
  const double share = std::min(longest / moves.cwiseAbs().maxCoeff(), 1.0);
  predictor.function = {before.transpose() + share * step.coefficients, Vector::Zero(1)};
  predictor.values += share * moves;
}

void Regression::update_effects(AdditivePredictor& predictor, const RowScores& seen) const {
  constexpr Index most_visits = 2000;
  std::vector<Course> courses;
  std::vector<Vector> residuals;
  for (Indices rows : subjects_) {
    std::erase_if(rows, [&](Index row) { return seen.shares[row] < 0.1; });
    rows.resize(std::min(count(rows), most_visits));
    if (rows.empty()) continue;
    courses.push_back(course_of(rows, seen));
    residuals.emplace_back(seen.scores(rows).array() /
                           (seen.information(rows).array().sqrt() * seen.shares(rows).array()));
  }
  if (!courses.empty()) predictor.effects = likeliest_effects(courses, residuals);
}

void Regression::add_errors(AdditivePredictor& predictor) const {
  const Index size = predictor.information.rows();
  const JointPosterior posterior(basis_, predictor.roots, {predictor.information, Vector::Zero(size)});
  const Matrix root = posterior.whitened(Matrix::Identity(size, size));
  Matrix coefficients(1 + root.rows(), size);
  coefficients << predictor.function.coefficients.row(0), root;

  Vector usual_row = Vector::Zero(size);
  const Index width = basis_.sparse_start(count(predictor.roots));
  for (Index row = 0; row < weights_.size(); ++row) {
    for (Index entry = basis_.sparse_start(AdditiveBasis::baseline_terms); entry < width; ++entry)
      usual_row[rows_.places(entry, row)] += weights_[row] * rows_.values(entry, row);
  }
  predictor.function = {coefficients, coefficients * usual_row / weights_.sum()};
}

AdditiveFunction fit_log_odds(const Regression& regression, const Vector& shares) {
  using Search = Regression::Search;
  constexpr int rounds = 10;
  constexpr double longest_step = 3;
  constexpr Expectation effect{.variation = 0.5, .chance_flat = 0.5};
  constexpr Expectation interaction{.variation = 0.3, .chance_flat = 0.85};
  const Vector& weights = regression.weights();
  const Eigen::ArrayXd seen = with_prior_trials(shares, weights);
  const double overall = seen.matrix().dot(weights) / weights.sum();
  AdditivePredictor odds =
      regression.constant(std::log(overall / (1 - overall)),
                          {{.level = 30}, {.chance_flat = 0.5}, effect, effect, interaction, interaction});
  for (int round = 0; round < rounds; ++round) {
    const Eigen::ArrayXd chances = odds.values.array().logistic();
    const RowScores rows{seen - chances, (chances * (1 - chances)).max(1e-4), Vector::Ones(shares.size())};
    if (round == 1) regression.update_effects(odds, rows);
    regression.update(odds, rows, round % 3 == 0 ? Search::all : Search::plausible, longest_step);
  }
  return odds.function;
}

}  // namespace driftmix
