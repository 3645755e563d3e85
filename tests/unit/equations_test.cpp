// Holds the fast forms to the paper's equations.
#include "methods/mmd/equations.hpp"
#include "methods/mmd/alternation.hpp"
#include "methods/node/equations.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

Components random_components(Index d, Index k, CovarianceShape shape, Rng& rng) {
  Components components{rng.normal_matrix(d, k), {}, shape != CovarianceShape::full};
  for (Index s = 0; s < k; ++s) {
    Matrix covariance = random_covariance(d, rng);
    if (shape == CovarianceShape::diagonal) covariance = Matrix(covariance.diagonal().asDiagonal());
    if (shape == CovarianceShape::spherical) covariance = covariance(0, 0) * Matrix::Identity(d, d);
    components.covariances.push_back(covariance);
  }
  return components;
}

node::equations::Parameters parameters_of(WeightNetwork& network) {
  const Index k = network.size();
  const Matrix first = network.first_layer();
  return {first.leftCols(k),     first.col(k),   first.col(k + 1), network.second_layer().transpose(),
          network.output_bias(), network.start()};
}

/// Three weights that wander, seen with noise at eleven times.
CurveTargets wandering_targets(std::uint64_t seed) {
  Rng rng(seed);
  CurveTargets targets{Vector::LinSpaced(11, 0, 1), Matrix(3, 11), Vector::Ones(11)};
  for (Index i = 0; i < 11; ++i) {
    const double t = targets.times[i];
    targets.weights.col(i) =
        softmax(to_vector({2 - 4 * t, 1.5 * std::sin(6 * t), 4 * t * t - 2}) + 0.3 * rng.normal_matrix(3, 1));
  }
  return targets;
}

/// The least loss that training reaches from the least-squares start, over the loss at that start.
double loss_after_adam(const CurveTargets& targets, const CurveSettings& settings) {
  const auto loss = [&](const WeightNetwork& network) {
    Vector gradient;
    return CurveLoss(network, targets, settings)(gradient);
  };
  return loss(fit_weight_curve(targets, settings).network()) / loss(warm_start(targets, settings));
}

}  // namespace

TEST_CASE("the fast I, J and MMD are the paper's, and the QP's weights minimise its objective") {
  namespace plain = mmd::equations;
  for (const CovarianceShape shape : {CovarianceShape::full, CovarianceShape::diagonal, CovarianceShape::spherical}) {
    for (const Index d : {1, 2, 7}) {
      CAPTURE(static_cast<int>(shape), d);
      Rng rng(21, "equations", d);
      const Components components = random_components(d, 5, shape, rng);
      const Matrix x = rng.normal_matrix(37, d);
      const Vector w = rng.normal_matrix(37, 1).cwiseAbs();
      const KernelSample sample{x, w, 1.3};
      const Matrix i = plain::component_term(components, sample.sigma);
      const Vector j = plain::cross_term(components, sample);

      Discrepancy fast(d);
      Matrix fast_i;
      Vector fast_j;
      fast.component_term(components, sample.sigma, fast_i);
      fast.cross_term(components, sample, fast_j);
      CHECK(gap(fast_i, i) <= 1e-13);
      CHECK(gap(fast_j, j) <= 1e-13);

      const Vector ridge = Vector::LinSpaced(5, 0.01, 0.2);
      const Vector best = mmd_weights(fast_i, fast_j, ridge, Vector::Constant(5, 0.2));
      Components gradient = components.zeros();
      CHECK(std::abs(fast.accumulate(components, best, sample, 1, gradient) - plain::discrepancy(best, i, j)) <= 1e-13);
      // The objective is convex, so it is least where no step towards a corner lowers it.
      for (Index s = 0; s < 5; ++s) {
        const Vector moved = best + 1e-5 * (Vector::Unit(5, s) - best);
        CHECK(plain::qp_objective(best, i, j, ridge) <= plain::qp_objective(moved, i, j, ridge) + 1e-15);
      }
    }
  }
}

TEST_CASE("the ODE's fast loss is the paper's") {
  CurveTargets targets = wandering_targets(1);
  targets.importance = Vector::LinSpaced(11, 0.5, 1.5);
  for (const OdeState state : {OdeState::logits, OdeState::weights}) {
    WeightNetwork network(3, 5);
    network.parameters = Rng(3).normal_matrix(network.parameter_count(), 1);
    CurveLoss fast(network, targets, {.state = state, .decay = 0.01});
    Vector gradient;
    const double expected = node::equations::loss(parameters_of(network), targets, fast.grid(), state, 0.01);
    CHECK(std::abs(fast(gradient) / expected - 1) <= 1e-12);
  }
}

TEST_CASE("Adam lowers the loss of the ODE's least-squares start, by 5% to 20%") {
  for (const double decay : {1e-9, 1e-7, 3e-6, 1e-4, 3e-3}) {  // Those that `node` searches.
    for (const std::uint64_t seed : {1, 2, 3}) {
      const double left = loss_after_adam(wandering_targets(seed), {.decay = decay});
      CAPTURE(decay, seed);
      CHECK(left < 0.95);
      CHECK(left > 0.8);
    }
  }
}

}  // namespace driftmix
