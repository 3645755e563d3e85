#include "casestudy/read/units.hpp"
#include "core/io/files.hpp"
#include "core/io/json.hpp"
#include "core/math/distances.hpp"
#include "core/math/linalg.hpp"
#include "core/simd/dispatch.hpp"
#include "driftmix/estimator.hpp"
#include "driftmix/scenario.hpp"
#include "methods/mmd/alternation.hpp"
#include "methods/mmd/condensed_rows.hpp"
#include "methods/mmd/equations.hpp"
#include "methods/mmd/parameters.hpp"
#include "methods/mmd/shared_components.hpp"
#include "methods/node/equations.hpp"
#include "simulation/scores.hpp"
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

Components shaped_components(Index d, Index k, CovarianceShape shape, Rng& rng) {
  Components components{3 + rng.normal_matrix(d, k).array(), {}, shape != CovarianceShape::full};
  for (Index s = 0; s < k; ++s) {
    Matrix covariance = random_covariance(d, rng);
    if (shape != CovarianceShape::full) covariance = Matrix(covariance.diagonal().asDiagonal());
    if (shape == CovarianceShape::spherical) covariance.diagonal().setConstant(covariance(0, 0));
    components.covariances.push_back(covariance);
  }
  return components;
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

TEST_CASE("the MMD in single precision has the terms and slopes of the one in double") {
  const CovarianceShape shape = GENERATE(CovarianceShape::full, CovarianceShape::diagonal, CovarianceShape::spherical);
  using Sizes = std::pair<Index, Index>;
  const auto [d, k] = GENERATE(Sizes(1, 1), Sizes(2, 3), Sizes(3, 39), Sizes(10, 8));
  using enum simd::InstructionSet;
  simd::chosen_instruction_set() = std::min(GENERATE(baseline, sse4, avx2, avx512), simd::widest_instruction_set());
  CAPTURE(shape, d, k, simd::chosen_instruction_set());
  Rng rng(d);
  const Index n = 311;  // Snapshots of 1, 7 and 303 rows.
  const Vector times = Vector::NullaryExpr(n, [](Index i) { return i < 1 ? 0 : i < 8 ? 0.5 : 1; });
  const Snapshots data =
      group_by_width({times, 3 + rng.normal_matrix(n, d).array(), 0.1 + rng.normal_matrix(n, 1).array().abs()}, 0.1);
  const Vector widths = to_vector({1.5, 2, 1});
  const Vector importance = to_vector({1, 2, 3});
  const Components components = shaped_components(d, k, shape, rng);
  Matrix weights = rng.normal_matrix(k, 3).cwiseMax(0);
  weights.row(0).setConstant(0.3);

  Components expected = components.zeros();
  Matrix crosses(k, 3);
  Matrix overlaps(k * k, 3);
  Discrepancy exact(d);
  for (Index i = 0; i < 3; ++i) {
    Matrix own;
    exact.component_term(components, widths[i], own);
    overlaps.col(i) = own.reshaped();
    Vector cross;
    exact.cross_term(components, {data.x(i), data.w(i), widths[i]}, cross);
    crosses.col(i) = cross;
    exact.accumulate(components, weights.col(i), {data.x(i), data.w(i), widths[i]}, importance[i], expected);
  }
  const std::vector<simd::CentredSample> samples = centred_samples(data, widths);
  Components found = components.zeros();
  Matrix found_crosses(k, 3);
  std::vector<float> scratch;
  for (const Index part : {0, 1}) {
    const simd::MixtureBatch batch{components.means, components.covariances, shape, samples, part, 2, scratch};
    simd::batch_cross_terms(batch, found_crosses);
    const Stride own{part, 3, 2};
    Matrix found_overlaps(k * k, own.size());
    simd::batch_overlaps(batch, own, found_overlaps);
    for (Index place = 0; place < own.size(); ++place)
      CHECK(gap(found_overlaps.col(place), overlaps.col(own[place])) < 1e-5 * overlaps.maxCoeff());
    simd::add_batch_slopes(batch, {weights, importance, found.means, found.covariances});
  }
  simd::chosen_instruction_set() = simd::widest_instruction_set();
  CHECK(gap(found_crosses, crosses) < 1e-5 * crosses.maxCoeff());
  const double tolerance = 1e-4 * expected.means.cwiseAbs().maxCoeff();
  CHECK(gap(found.means, expected.means) < tolerance);
  for (Index s = 0; s < k; ++s) {
    Matrix& wanted = expected.covariances[s];
    if (shape == CovarianceShape::spherical) wanted.diagonal().setConstant(wanted.diagonal().mean());
    CHECK(gap(found.covariances[s], wanted) < tolerance);
  }
}

TEST_CASE("condensed rows give the sums of every Gaussian that is at least as wide as the kernel") {
  const double step = GENERATE(1e-9, 0.2, 3.0);  // Coarse steps leave stretches with fewer values than nodes.
  constexpr double sigma = 0.3;
  Rng rng(1);
  const Vector x = (rng.normal_matrix(4000, 1).array().cube() / step).round() * step;
  const Vector w = rng.normal_matrix(4000, 1).array().exp();
  const WeightedValues few = condensed(x, w, sigma);
  CHECK(few.x.size() < 400);
  CHECK(few.w.minCoeff() >= 0);
  for (const double width : {sigma, 5 * sigma}) {
    for (const double centre : Vector(Vector::LinSpaced(101, -20, 20))) {
      const auto sum = [&](const Vector& at, const Vector& weights) {
        return (-((at.array() - centre) / width).square() / 2).exp().matrix().dot(weights);
      };
      CHECK(std::abs(sum(few.x, few.w) - sum(x, w)) < 1e-6 * w.sum());
    }
  }
}

TEST_CASE("single precision leaves the errors of whole fits as they are, and gives way to far rows") {
  const auto [name, dim] = GENERATE(std::pair("paper", 1), std::pair("paper", 10), std::pair("correlated", 3));
  const Scenario& scenario = find_scenario(name);
  Series rows = simulate(scenario, dim, 30, 1);
  const auto fitted = [&](const char* precision) {
    const Settings settings{{"components", "6"}, {"bandwidth", "0.3"}, {"covariance", "full"},
                            {"steps", "100"},    {"patience", "0"},    {"precision", precision}};
    return fit(find_method("mmdfit"), rows, {.settings = settings});
  };
  const DistributionPtr truth = scenario.truth(0.5, dim);
  const auto error = [&](const char* precision) { return score(*fitted(precision).at(0.5), *truth, 1).relative_l2; };
  CHECK(std::abs(error("single") / error("double") - 1) < 1e-3);
  rows.x(0, 0) = 1e6;
  CHECK(error("single") == error("double"));
}

TEST_CASE("shared components score rows as their mixtures do, also with weights of zero and between their times") {
  Rng rng(1);
  const Matrix weights = (Matrix(3, 2) << 0.3, 0, 0.7, 0.5, 0, 0.5).finished();
  const SharedComponents fit(shaped_components(4, 3, CovarianceShape::full, rng), to_vector({0, 1}), weights);
  const Vector times = Vector::NullaryExpr(90, [](Index i) { return i < 20 ? 0 : i < 50 ? 0.4 : 1; });
  const Snapshots data = group_by_width({times, rng.normal_matrix(90, 4), rng.normal_matrix(90, 1).cwiseAbs()}, 0.1);
  CHECK(std::abs(fit.score(data) - mean_log_density(fit, data)) < 1e-10);
}

TEST_CASE("the MMD, its gradients, the QP, the density and L2 match the reference values") {
  for (const Json& known : parse_json(read_text(TEST_DATA "/mmd.json"))) {
    const Matrix x = load_matrix(known, "x");
    const Vector ones = Vector::Ones(x.rows());
    const Vector weights = load_vector(known, "weights");
    const auto matrix_of = [](const Json& rows) { return load_matrix({{"rows", rows}}, "rows"); };
    Components components{load_matrix(known, "means").transpose(), {}};
    for (const Json& covariance : known["covariances"]) components.covariances.push_back(matrix_of(covariance));
    CAPTURE(x.cols());

    const KernelSample sample{x, ones, median_distance(x, ones)};
    CHECK(std::abs(sample.sigma - known["median_distance"].get<double>()) <= 1e-12);
    Discrepancy discrepancy(x.cols());
    Matrix overlaps;
    Vector cross;
    discrepancy.component_term(components, sample.sigma, overlaps);
    discrepancy.cross_term(components, sample, cross);
    CHECK(gap(overlaps, load_matrix(known, "I")) <= 1e-12);
    CHECK(gap(cross, load_vector(known, "J")) <= 1e-12);

    Components gradient = components.zeros();
    Vector by_weights;
    const double value =
        discrepancy.accumulate(components, weights, sample, 1, gradient, &by_weights) + sample_term(sample);
    CHECK(std::abs(value - known["mmd2"].get<double>()) <= 1e-12);
    CHECK(gap(by_weights, 2 * (overlaps * weights - cross)) <= 1e-12);
    CHECK(gap(gradient.means.transpose(), load_matrix(known, "gradient_means")) <= 1e-10);
    for (Index s = 0; s < components.size(); ++s)
      CHECK(gap(gradient.covariances[s], matrix_of(known["gradient_covariances"][s])) <= 1e-10);

    overlaps.diagonal() += load_vector(known, "ridge");
    CHECK(gap(solve_simplex_qp(overlaps, cross, weights), load_vector(known, "qp_weights")) <= 1e-9);

    const GaussianMixture mixture(components.weighted(weights));
    CHECK(gap(mixture.logpdf(x), load_vector(known, "logpdf_at_x")) <= 1e-11);
    if (x.cols() <= 3) CHECK(gap(mixture.cdf(x.topRows(8)), load_vector(known, "cdf_at_x").head(8)) <= 2e-6);
    const Scores scores = score(mixture, *find_scenario("paper").truth(known["paper_time"], x.cols()), 1);
    CHECK(std::abs(scores.l2 / known["l2_to_paper"].get<double>() - 1) <= 1e-10);
    CHECK(std::abs(scores.l2 / scores.relative_l2 / known["paper_norm"].get<double>() - 1) <= 1e-10);
  }
}

TEST_CASE("the MMD gradient matches central differences for every covariance shape") {
  for (const CovarianceShape shape : {CovarianceShape::full, CovarianceShape::diagonal, CovarianceShape::spherical}) {
    for (const Index d : {1, 3}) {
      Rng rng(7);
      const Matrix x = rng.normal_matrix(601, d);  // More than one tile.
      const Vector w = rng.normal_matrix(601, 1).cwiseAbs();
      const Components start{rng.normal_matrix(d, 3),
                             {random_covariance(d, rng), random_covariance(d, rng), random_covariance(d, rng)}};
      ComponentParameters parameters(start, shape, Matrix::Constant(d, 3, 0.05));
      Components slopes = parameters.components().zeros();
      const auto loss = [&](const Vector& at) {
        parameters.values() = at;
        parameters.unpack();
        return Discrepancy(d).accumulate(parameters.components(), to_vector({0.2, 0.5, 0.3}), {x, w, 0.7}, 1, slopes);
      };
      const Vector at = parameters.values();
      Vector gradient;
      loss(at);
      parameters.pull_back(slopes, gradient);
      CAPTURE(static_cast<int>(shape), d);
      check_gradient(loss, at, gradient);
    }
  }
}

}  // namespace driftmix
