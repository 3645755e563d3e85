#include "analysis/cohort/cohort_prior.hpp"

#include "core/additive/curves.hpp"
#include "core/data/snapshots.hpp"
#include "core/math/linalg.hpp"

namespace driftmix {

CohortPrior::CohortPrior(const std::vector<CurveTargets>& subjects) : sizes_(to_vector({1, 0.25, 0.5, 0.25})) {
  fit_trend(subjects);
  fit_terms(subjects);
}

Matrix CohortPrior::departures(const CurveTargets& subject) const {
  return subject.weights - SplineDesign(trend_.basis, subject.times).evaluate(trend_.coefficients);
}

/// Subjects come and go, so the trend is fitted in turns with their levels.
void CohortPrior::fit_trend(const std::vector<CurveTargets>& subjects) {
  constexpr int turns = 6;
  constexpr Index most_times = 100;
  constexpr Index knots = 12;
  const Index k = subjects[0].weights.rows();
  Index windows = 0;
  for (const CurveTargets& subject : subjects) windows += subject.times.size();
  for (int turn = 0; turn < turns; ++turn) {
    Series rows(Vector(windows), Matrix(windows, k));
    Index next = 0;
    for (const CurveTargets& subject : subjects) {
      const Index m = subject.times.size();
      const Vector own_level = turn == 0 ? Vector(Vector::Zero(k))
                                         : Vector(departures(subject).rowwise().sum() / (static_cast<double>(m) + 0.5));
      rows.t.segment(next, m) = subject.times;
      rows.x.middleRows(next, m) = (subject.weights.colwise() - own_level).transpose();
      next += m;
    }
    const Snapshots data = group_by_count(rows.sorted(), most_times);
    Matrix means(k, data.size());
    Vector squares = Vector::Constant(k, 1e-6);
    for (Index i = 0; i < data.size(); ++i) {
      means.col(i) = data.x(i).colwise().mean();
      squares += (data.x(i).rowwise() - means.col(i).transpose()).colwise().squaredNorm();
    }
    const Vector variances = squares / static_cast<double>(std::max<Index>(windows - data.size(), 1));
    const Regression regression({data.times, means.transpose(), data.masses()}, {}, {.most_knots = knots});
    trend_ = {regression.basis().curve(), Matrix(k, regression.basis().curve().size())};
    for (Index s = 0; s < k; ++s) {
      const double deviation = std::sqrt(variances[s]);
      trend_.coefficients.row(s) = deviation * fit_mean_curve(regression, means.row(s) / deviation);
    }
  }
}

Matrix CohortPrior::covariance(const Vector& sizes, const CurveTargets& subject, Index windows) {
  return Matrix::NullaryExpr(windows, windows, [&](Index i, Index j) {
    const double nearness = std::exp(-std::abs(subject.times[i] - subject.times[j]) / sizes[drift_time]);
    const double noise = i == j ? 1 / subject.importance[i] : 0;
    return sizes[level] + (i > 0 && j > 0 ? sizes[step] : 0) + sizes[drift] * nearness + noise;
  });
}

void CohortPrior::fit_terms(const std::vector<CurveTargets>& subjects) {
  constexpr Index most_subjects = 150;
  constexpr Index most_windows = 40;
  constexpr double widest_ratio = 1e3;
  std::vector<std::pair<const CurveTargets*, Matrix>> seen;
  for (const CurveTargets& subject : subjects) {
    if (subject.times.size() > 1 && count(seen) < most_subjects)
      seen.emplace_back(&subject, departures(subject).leftCols(std::min(subject.times.size(), most_windows)));
  }
  // Minus the log likelihood of one weight, with the noise at its best size.
  const auto misfit = [&](const Vector& sizes) {
    double squares = 1e-12;
    double normaliser = 0;
    double windows = 0;
    for (const auto& [subject, offsets] : seen) {
      const Whitener whitener(covariance(sizes, *subject, offsets.cols()));
      squares += (whitener.root * offsets.transpose()).squaredNorm();
      normaliser += whitener.log_normaliser;
      windows += static_cast<double>(offsets.cols());
    }
    return windows / 2 * std::log(squares) - normaliser;
  };
  double least = misfit(sizes_);
  const auto improves = [&](Index term, double factor) {
    Vector sizes = sizes_;
    sizes[term] *= factor;
    const double value = std::abs(std::log(sizes[term])) < std::log(widest_ratio) ? misfit(sizes) : least;
    if (!(value < least - 1e-3)) return false;
    least = value;
    sizes_ = sizes;
    return true;
  };
  for (const double factor : {2.0, 0.5, 2.0, 0.5, 1.3, 1 / 1.3}) {
    for (Index term = 0; term < terms; ++term) {
      while (improves(term, factor)) {
      }
    }
  }
}

CurveTargets CohortPrior::shrunk(const CurveTargets& subject) const {
  const Index m = subject.times.size();
  const Matrix scores = solve_symmetric(covariance(sizes_, subject, m), departures(subject).transpose());
  Matrix weights =
      (subject.weights - scores.transpose() * subject.importance.cwiseInverse().asDiagonal()).cwiseMax(1e-9);
  weights.array().rowwise() /= weights.colwise().sum().eval().array();
  return {subject.times, weights, Vector::Ones(m)};
}

}  // namespace driftmix
