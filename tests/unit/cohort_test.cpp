#include "analysis/cohort/cohort.hpp"
#include "analysis/cohort/cohort_prior.hpp"
#include "analysis/cohort/subject_curve.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

TEST_CASE("the cohort model recovers components and weight curves from data that is not glucose") {
  const Components truth{Matrix{{-0.002, 0.003}}, {Matrix::Constant(1, 1, 1e-6), Matrix::Constant(1, 1, 1e-6)}};
  Rng rng(1);
  const Vector times = Vector::LinSpaced(5, 0, 0.8);
  std::vector<Sample> windows;
  for (Index subject = 0; subject < 3; ++subject) {
    for (const double t : times) {
      const double first = subject == 0 ? 0.1 + t : 0.5;
      windows.push_back(
          {GaussianMixture(truth.weighted(to_vector({first, 1 - first}))).sample(300, rng), Vector::Ones(300)});
    }
  }
  const CohortModel model(windows, {.components = 2});
  CHECK(gap(model.components().means, truth.means) <= 1e-4);
  CurveTargets first{times, Matrix(2, 5), Vector::Ones(5)};
  for (Index i = 0; i < 5; ++i) first.weights.col(i) = model.weights_of(windows[i]);
  CHECK(std::abs(fit_subject_curve(first, 10)(0.5)[0] - 0.6) <= 0.07);
}

TEST_CASE("shrunk curves are nearer the truth than the windows' own weights") {
  Rng rng(5);
  std::vector<CurveTargets> subjects;
  std::vector<Vector> truths;
  const Vector times = Vector::LinSpaced(10, 0, 1);
  for (Index s = 0; s < 40; ++s) {
    truths.emplace_back(0.4 + 0.08 * rng.normal() + 0.2 * times.array());
    const Vector seen = truths.back() + 0.08 * rng.normal_matrix(10, 1);
    Matrix weights(2, 10);
    weights << seen.transpose(), 1 - seen.transpose().array();
    subjects.push_back({times, weights, Vector::Ones(10)});
  }
  const CohortPrior prior(subjects);
  double squares = 0;
  for (Index s = 0; s < 40; ++s)
    squares += (prior.shrunk(subjects[s]).weights.row(0).transpose() - truths[s]).squaredNorm() / 400;
  CHECK(std::sqrt(squares) < 1.3 * 0.08 / std::sqrt(10));  // Near the error of a subject's mean about a known trend.
}

}  // namespace driftmix
