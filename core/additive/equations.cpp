#include "core/additive/equations.hpp"

#include "core/data/dependence.hpp"
#include "core/math/linalg.hpp"

namespace driftmix {
namespace {

constexpr Index first_effect = AdditiveBasis::baseline_terms;

}  // namespace

EstimatingEquations::EstimatingEquations(const Series& standard, AdditiveBasis basis)
    : rows_(std::move(basis), standard),
      bins_(standard, rows_.basis().curve()),
      weights_(standard.w),
      dependence_(standard.dependence.value_or(Dependence::subjects)) {
  if (!standard.has_subjects()) return;
  const double usual_weight = standard.w.mean();
  const auto unit_of = [&](Index row) { return is_series() ? bins_.of_row[row] : standard.subject[row]; };
  for (const Indices& rows : rows_by(standard.size(), unit_of)) {
    Visits& subject = subjects_.emplace_back();
    for (const Index row : rows) {
      if (subject.bins.empty() || subject.bins.back() != bins_.of_row[row]) {
        subject.bins.push_back(bins_.of_row[row]);
        subject.rows.emplace_back();
      }
      subject.rows.back().push_back(row);
    }
    if (!standard.has_counts()) subject.weight = standard.w(rows).mean() / usual_weight;
  }
}

Index EstimatingEquations::start(Index term) const {
  return term == 0 ? 0 : basis().start(first_effect + term - 1) + shift();
}

Vector EstimatingEquations::masses(const RowScores& seen) const {
  constexpr double least_share = 1e-6;  // So that a bin of missing cells still has an equation.
  return weights_.cwiseProduct(seen.shares.cwiseMax(least_share));
}

// A row's own damping depends on its residual, and would bias the equations of its neighbours. So it takes its bin's.
Vector EstimatingEquations::sharpness(const RowScores& seen) const {
  const Vector damping = bins_.sums(seen.damping.cwiseProduct(weights_)).cwiseQuotient(bins_.weights);
  return Vector::NullaryExpr(weights_.size(),
                             [&](Index row) { return std::sqrt(seen.information[row] * damping[bins_.of_row[row]]); });
}

Course EstimatingEquations::course_of(const Visits& subject, const Vector& masses, const Vector& sums) const {
  const Index visits = count(subject.bins);
  Course course{Vector(visits), Vector::Zero(visits), Vector::Zero(visits)};
  for (Index v = 0; v < visits; ++v) {
    course.times[v] = bins_.times[subject.bins[v]];
    for (const Index row : subject.rows[v]) {
      course.rows[v] += masses[row];
      course.residuals[v] += sums[row];
    }
    course.residuals[v] /= course.rows[v];
  }
  return course;
}

Matrix EstimatingEquations::Visits::precision(const SubjectEffects& effects, Course course) const {
  course.rows /= weight;
  return weight * effects.precision(course);
}

Matrix EstimatingEquations::information_of(const Vector& precisions, Index terms) const {
  Matrix sum = Matrix::Zero(start(terms), start(terms));
  sum.diagonal().head(bins_.size()) = bins_.sums(precisions);
  const Index first = basis().sparse_start(first_effect);
  const Index end = basis().sparse_start(first_effect + terms - 1);
  const Index shift = this->shift();
  SparseRow own;
  for (Index row = 0; row < precisions.size() && terms > 1; ++row) {
    rows_.read(row, first_effect + terms - 1, own);
    const int* places = own.places.data();
    const double* values = own.values.data();
    for (Index a = first; a < end; ++a) {
      const double weight = precisions[row] * values[a];
      double* column = &sum(0, places[a] + shift);
      column[bins_.of_row[row]] += weight;
      for (Index b = first; b <= a; ++b) column[places[b] + shift] += weight * values[b];
    }
  }
  return sum.selfadjointView<Eigen::Upper>();
}

Vector EstimatingEquations::score(const Vector& row_scores, const RowWeighing& weighing, const SubjectEffects& effects,
                                  Index terms) const {
  const Vector scores = row_scores.cwiseProduct(weights_);
  Vector sum = Vector::Zero(start(terms));
  const Index of_effects = sum.size() - bins_.size();
  if (terms > 1) sum.tail(of_effects) = rows_.totals(scores, first_effect + terms - 1).tail(of_effects);
  if (effects.is_none() || describes_the_seen()) {
    sum.head(bins_.size()) = bins_.sums(scores);
  } else {
    sum.head(bins_.size()) = generalised_score(scores, weighing, effects);
  }
  if (weighing.factor.size() == 0) return sum;
  return cross_product(weighing.sensitivity, solve_lower(weighing.factor, sum));
}

Vector EstimatingEquations::generalised_score(const Vector& scores, const RowWeighing& weighing,
                                              const SubjectEffects& effects) const {
  Vector sum = Vector::Zero(bins_.size());
  const Vector& mass = weighing.masses;
  const Vector& sharp = weighing.sharpness;
  const Vector residual_sums = scores.cwiseQuotient(sharp);
  const Vector sharp_sums = mass.cwiseProduct(sharp);
  for (const Visits& subject : subjects_) {
    const Course course = course_of(subject, mass, residual_sums);
    const Vector slopes = course_of(subject, mass, sharp_sums).residuals;
    const Matrix pulls = product(subject.precision(effects, course), course.residuals);
    for (Index v = 0; v < slopes.size(); ++v) sum[subject.bins[v]] += slopes[v] * pulls(v);
  }
  return sum;
}

RowWeighing EstimatingEquations::weigh(const RowScores& seen, const SubjectEffects& effects, Index terms) const {
  const Vector mass = masses(seen);
  const Vector precisions = mass.cwiseProduct(seen.information).cwiseProduct(seen.damping);
  const Vector of_one_row = bins_.sums(precisions).cwiseQuotient(bins_.sums(mass));
  const Vector deviations = bins_.sums(mass).cwiseQuotient(bins_.sums(mass.cwiseProduct(seen.information))).cwiseSqrt();
  if (effects.is_none()) return {information_of(precisions, terms), of_one_row, deviations};

  // The equations' derivatives by the unknowns, and their covariance. The curve's rows come subject by subject.
  const Vector sharp = sharpness(seen);
  const Vector sharp_sums = mass.cwiseProduct(sharp);
  Matrix sensitivity = information_of(sharp_sums.cwiseProduct(sharp), terms);
  const Index generalised = describes_the_seen() ? 0 : bins_.size();
  sensitivity.topRows(generalised).setZero();
  Matrix covariance = effects.noise() * sensitivity;
  covariance.leftCols(generalised).setZero();
  Indices column_of(start(terms), -1);
  SparseRow own;
  for (const Visits& subject : subjects_) {
    const Course course = course_of(subject, mass, sharp_sums);
    const Vector& slopes = course.residuals;
    const Matrix precision = subject.precision(effects, course);
    const Index visits = slopes.size();
    const Index generalised_visits = describes_the_seen() ? 0 : visits;
    for (Index u = 0; u < generalised_visits; ++u) {
      for (Index v = 0; v < visits; ++v)
        sensitivity(subject.bins[v], subject.bins[u]) += slopes[v] * precision(v, u) * slopes[u];
    }

    Indices used;
    std::vector<double> entries;
    for (Index v = 0; v < visits; ++v) {
      for (const Index row : subject.rows[v]) {
        const auto add = [&](Index unknown, double value) {
          if (column_of[unknown] < 0) {
            column_of[unknown] = count(used);
            used.push_back(unknown);
            entries.resize(entries.size() + visits);
          }
          entries[column_of[unknown] * visits + v] += sharp_sums[row] * value;
        };
        rows_.read(row, first_effect + terms - 1, own);
        for (Index entry = basis().sparse_start(first_effect); entry < own.size(); ++entry)
          add(own.places[entry] + shift(), own.values[entry]);
        if (describes_the_seen()) add(subject.bins[v], 1);
      }
    }
    if (used.empty()) continue;
    const Matrix totals = Eigen::Map<const Matrix>(entries.data(), visits, count(used));
    const Matrix means = course.rows.cwiseInverse().asDiagonal() * totals;
    const Matrix pulls = product(precision, means);
    const Matrix shared = cross_product(totals, Matrix(solve_symmetric(precision, totals) - effects.noise() * means));
    for (Index k = 0; k < count(used); ++k) {
      for (Index v = 0; v < generalised_visits; ++v) {
        sensitivity(subject.bins[v], used[k]) += slopes[v] * pulls(v, k);
        covariance(used[k], subject.bins[v]) += slopes[v] * totals(v, k);
      }
      for (Index l = 0; l < count(used); ++l) covariance(used[l], used[k]) += shared(l, k);
      column_of[used[k]] = -1;
    }
  }
  if (generalised == start(terms))
    return {sensitivity, of_one_row, deviations, mass, sharp};  // The likelihood's own equations.

  // Each basis sums to one, so the equations repeat each other, and an unseen level has none.
  constexpr double relative_ridge = 1e-7;
  constexpr double least_variance = 1e-12;
  covariance.topLeftCorner(generalised, generalised) = sensitivity.topLeftCorner(generalised, generalised);
  const Index rest = covariance.rows() - generalised;
  const Vector variances = covariance.diagonal().tail(rest);
  covariance.diagonal().tail(rest).array() +=
      relative_ridge * variances.array() + least_variance * variances.maxCoeff();
  const Matrix factor = cholesky(covariance);
  const Matrix half = solve_lower(factor, sensitivity);
  return {cross_product(half, half), of_one_row, deviations, mass, sharp, factor, half};
}

SubjectEffects EstimatingEquations::likeliest_effects(const RowScores& seen) const {
  constexpr Index enough_visits = 2000;  // For three shares, to a few per cent.
  constexpr Index enough_for_a_bin = 3;  // Subjects, whose mean then says more of the day than of them.
  if (subjects_.empty()) return {};
  const Vector mass = masses(seen);
  const Vector sums = seen.scores.cwiseProduct(weights_).cwiseQuotient(sharpness(seen));
  Index visits = 0;
  for (const Visits& subject : subjects_) visits += count(subject.bins);
  // What several subjects have in common in a bin is no part of their own effects.
  const bool are_shared = bins_.has_days && visits >= enough_for_a_bin * bins_.size();
  const Vector offsets =
      are_shared ? Vector(bins_.sums(sums).cwiseQuotient(bins_.sums(mass))) : Vector::Zero(bins_.size());

  std::vector<Course> courses;
  for (Index s = 0; s < count(subjects_); s += 1 + visits / enough_visits) {
    Course& course = courses.emplace_back(course_of(subjects_[s], mass, sums));
    for (Index v = 0; v < course.times.size(); ++v) {
      const Indices& rows = subjects_[s].rows[v];
      for (const Index row : rows)
        course.squares_within += mass[row] * std::pow(sums[row] / mass[row] - course.residuals[v], 2);
      const auto is_seen = [&](Index row) { return seen.shares[row] > 0; };
      course.freedom_within += static_cast<double>(std::max<Index>(std::ranges::count_if(rows, is_seen) - 1, 0));
      course.residuals[v] -= offsets[subjects_[s].bins[v]];
    }
    course.rows /= subjects_[s].weight;
    course.squares_within /= subjects_[s].weight;
  }
  return SubjectEffects::for_weighing(courses);
}

double EstimatingEquations::independent_rows(const SubjectEffects& effects) const {
  if (effects.is_none()) return weights_.sum();
  double rows = 0;
  for (const Visits& subject : subjects_)
    rows += subject.precision(effects, course_of(subject, weights_, weights_)).sum();
  return rows;
}

}  // namespace driftmix
