// The fast forms of the MMD, the median distance and the ODE, against the plain ones.
#include "core/base/parallel.hpp"
#include "core/estimation/shared_work.hpp"
#include "core/io/files.hpp"
#include "core/math/distances.hpp"
#include "core/math/order.hpp"
#include "core/math/statistics.hpp"
#include "core/model/fit.hpp"
#include "core/simd/dispatch.hpp"
#include "methods/mmd/alternation.hpp"
#include "methods/mmd/condensed_rows.hpp"
#include "methods/mmd/shared_components.hpp"
#include "methods/node/training.hpp"
#include "simulation/scenario.hpp"
#include "simulation/scores.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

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

CurveTargets wavy_targets(const Vector& times) {
  const auto logits = [](double t) { return Eigen::Vector3d(2 * std::sin(9 * t), 3 * t, 0); };
  Rng rng(1);
  CurveTargets targets{times, Matrix(3, times.size()), Vector::Ones(times.size())};
  for (Index i = 0; i < times.size(); ++i)
    targets.weights.col(i) = softmax(logits(times[i]) + 0.2 * rng.normal_matrix(3, 1));
  return targets;
}

}  // namespace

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

TEST_CASE("order statistics are those of the sorted values, with ties and in any order") {
  const Index n = GENERATE(1, 2, 5, 300);
  const double step = GENERATE(1e-9, 0.5, 100.0);
  const Vector drawn = (Rng(n).normal_matrix(n, 1).array() / step).round();
  std::vector<double> sorted(drawn.begin(), drawn.end());
  std::ranges::sort(sorted);
  for (const Vector& values : {drawn, to_vector(sorted), Vector(to_vector(sorted).reverse())}) {
    std::vector<double> own(values.begin(), values.end());
    RankedValues ranked(own);
    for (Index rank = 0; rank < n; rank += 1 + rank % 7) CHECK(ranked(rank) == sorted[rank]);
    sort_ascending(own);
    CHECK(own == sorted);
  }
}

TEST_CASE("a spline flow of one value has the CDF that its density integrates to") {
  const Settings settings{{"layers", "2"}, {"hidden", "8"}, {"steps", "60"}};
  const DistributionPtr own =
      fit(find_method("nsf"), simulate(find_scenario("skew"), 1, 30, 1), {.settings = settings}).at(0.4);
  const Vector x = own->quantile(to_vector({0.01, 0.3, 0.6, 0.99}));
  CHECK(gap(own->cdf(x), IntegratedCdf(*own)(x)) < 1e-4);
}

TEST_CASE("loops inside parallel loops run each task once") {
  const Index outer = GENERATE(2, 50);
  Matrix runs = Matrix::Zero(outer, 30);
  parallel_for(outer, [&](Index i) { parallel_for(runs.cols(), [&](Index j) { runs(i, j) += 1; }); });
  CHECK(runs.isOnes(0));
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

TEST_CASE("the median distance is that of all pairs, with ties too") {
  const Index d = GENERATE(1, 3);
  const Index n = GENERATE(2, 3, 40, 131, 200);
  const bool tied = GENERATE(false, true);
  Matrix x = Rng(n).normal_matrix(n, d);
  if (tied) x = x.array().round();
  std::vector<double> distances;
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < i; ++j) distances.push_back((x.row(i) - x.row(j)).norm());
  }
  CAPTURE(d, n, tied);
  CHECK(std::abs(median_distance(x, Vector::Ones(n)) - sample_quantile(to_vector(distances), 0.5)) < 1e-12);
}

TEST_CASE("a wide network that is taken locally has the loss, the gradient and the fit of the whole one") {
  const double power = GENERATE(1.0, 2.5);  // Even times, and very uneven ones.
  const OdeState state = GENERATE(OdeState::logits, OdeState::weights);
  const CurveTargets targets = wavy_targets(Vector::LinSpaced(36, 0, 1).array().pow(power));
  const CurveSettings local{.state = state, .steps = 10};
  const CurveSettings whole{.state = state, .steps = 10, .local = false};
  WeightNetwork network = warm_start(targets, local);
  network.parameters += 0.01 * Rng(2).normal_matrix(network.parameter_count(), 1);
  Vector found;
  Vector expected;
  const double loss = CurveLoss(network, targets, whole)(expected);
  CHECK(std::abs(CurveLoss(network, targets, local, true)(found) / loss - 1) < 1e-4);
  CHECK(gap(found, expected) < 1e-4 * expected.cwiseAbs().maxCoeff());
  const WeightCurve fast = fit_weight_curve(targets, local);
  const WeightCurve plain = fit_weight_curve(targets, whole);
  for (const double t : Vector(Vector::LinSpaced(50, 0, 1))) CHECK(gap(fast(t), plain(t)) < 1e-3);
}

TEST_CASE("a step that is taken from another method gives the same model, and its time counts") {
  const Series rows = simulate(find_scenario("paper"), 2, 20, 1);
  const auto model = [&](const char* method, const Settings& settings, SharedWork* shared) {
    return fit(find_method(method), rows, {.settings = settings, .shared = shared}).process().save();
  };
  const Settings settings{{"steps", "30"}};
  double ticks = 0;  // Each step that is computed takes one second.
  SharedWork shared([&] { return ticks += 0.5, std::floor(ticks); });
  const auto borrowed = [&] {
    const double seconds = shared.seconds();
    return seconds - std::floor(ticks -= 0.5);
  };
  set_threads(1);
  (void)model("mmdfit", settings, &shared);
  const double steps = ticks;
  CHECK(steps > 5);
  CHECK(borrowed() == 0);
  CHECK(model("node", settings, &shared) == model("node", settings, nullptr));
  CHECK(ticks == steps);
  CHECK(borrowed() == steps);
  for (const Settings& other : {Settings{{"steps", "20"}}, Settings{{"steps", "30"}, {"ridge", "0.5"}}})
    CHECK(model("mmdfit", other, &shared) == model("mmdfit", other, nullptr));
  set_threads(0);
}

TEST_CASE("one far row at a sparse end does not carry the centiles away") {
  const std::string method = GENERATE("smooth", "moving");
  Rng rng(3);
  const Index n = 1500;
  Series rows(Vector::NullaryExpr(n, [&](Index) { return std::min(std::floor(-8 * std::log(rng.uniform())), 45.0); }),
              rng.normal_matrix(n, 1));
  rows.t.head(3) << 52, 56, 60;
  rows.x.topRows(3) << -0.5, 6, 0.3;
  rows.x.col(0) += (rows.t / 3).array().sin().matrix().cwiseProduct((rows.t.array() < 19).cast<double>().matrix());
  const Model model = fit(find_method(method), rows);
  for (const double t : {54.0, 56.0, 58.0, 60.0}) {
    CAPTURE(method, t);
    CHECK(std::abs(model.at(t)->quantile(to_vector({0.5}))[0]) < 2);
  }
}

}  // namespace driftmix
