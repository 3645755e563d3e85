#include "core/additive/cell_likelihood.hpp"
#include "core/additive/random_effects.hpp"
#include "core/additive/tracking.hpp"
#include "core/math/linalg.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

TEST_CASE("The scores of exact and censored cells are the gradients of their likelihood") {
  const Vector at = to_vector({0.3, -0.2, 0.25});
  for (const double heaviness : {0.0, 0.2}) {
    const CellLikelihood likelihood{Tails{heaviness}};
    for (const Interval range : {Interval{1.1, 1.1}, {-INFINITY, -0.4}, {0.9, INFINITY}, {-0.5, 1.5}}) {
      const auto scores = [&](const Vector& own) {
        return likelihood({own[0], std::exp(own[1]), Skew{own[2]}}, range);
      };
      const CellScores found = scores(at);
      check_gradient([&](const Vector& own) { return scores(own).log_likelihood; }, at,
                     to_vector({found.by_location / std::exp(at[1]), found.by_log_scale, found.by_skew}), 1e-3);
    }
  }
}

TEST_CASE("A course's covariance undoes its precision") {
  const Course course{{0, 0.1, 1}, {1, 0.15, 3}, {2, 0.6, 1}, {3, 0.9, 2}};
  const RandomEffects effects{.level = 0.4, .drift = 0.35, .memory = 0.2};
  CHECK(gap(times_covariance(course, effects, precision_of(course, effects)), Matrix::Identity(4, 4)) < 1e-10);
}

TEST_CASE("A visit is forecast by the conditional Gaussian of the earlier ones") {
  const Tracking tracking{.level = 0.3, .trend = 0.4, .drift = 0.2, .trend_memory = 0.5, .drift_memory = 0.1};
  const History child{to_vector({0, 0.05, 0.4, 0.7}), to_vector({1, 1.2, 0.4, -1})};
  const Eigen::ArrayXXd lags = (child.times.replicate(1, 4) - child.times.transpose().replicate(4, 1)).cwiseAbs();
  const Eigen::ArrayXXd smooth = lags / 0.5;
  const Matrix covariance =
      (0.3 + 0.4 * (1 + smooth) * (-smooth).exp() + 0.2 * (-lags / 0.1).exp()).matrix() + 0.1 * Matrix::Identity(4, 4);
  const Vector shared = covariance.col(3).head(3);
  const Vector gain = solve_symmetric(covariance.topLeftCorner(3, 3), shared);
  const Matrix found = tracking.forecasts(child);
  CHECK(gap(found.row(0), Matrix{{0, 1}}) < 1e-10);
  CHECK(gap(found.row(3), Matrix{{gain.dot(child.scores.head(3)), 1 - gain.dot(shared)}}) < 1e-5);
}

}  // namespace driftmix
