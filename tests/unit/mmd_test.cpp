#include "core/io/files.hpp"
#include "core/io/json.hpp"
#include "core/math/distances.hpp"
#include "core/math/linalg.hpp"
#include "methods/mmd/parameters.hpp"
#include "simulation/scenario.hpp"
#include "simulation/scores.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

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
