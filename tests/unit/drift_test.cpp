#include <numbers>

#include "casestudy/read/units.hpp"
#include "core/math/energy.hpp"
#include "core/model/model_file.hpp"
#include "methods/drift/energy.hpp"
#include "methods/drift/trials.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

/// Where a unit of time has turned the point (3, 0) by one radian for each.
Vector orbit_at(double t) { return 3 * Eigen::Vector2d(std::cos(t), std::sin(t)); }

Vector mean_at(const Model& model, double t) {
  Rng rng(1);
  return model.at(t)->sample(4000, rng).colwise().mean();
}

/// The same as `check_gradient`, with the wide steps that single precision needs.
void check_single_gradient(const std::function<float(const Eigen::VectorXf&)>& loss, const Eigen::VectorXf& at,
                           const Eigen::VectorXf& gradient) {
  constexpr float h = 2e-3F;
  REQUIRE(gradient.norm() > 0);
  for (Index i = 0; i < at.size(); ++i) {
    const Eigen::VectorXf step = h * Eigen::VectorXf::Unit(at.size(), i);
    const float slope = (loss(at + step) - loss(at - step)) / (2 * h);
    CAPTURE(i, slope, gradient[i]);
    CHECK(std::abs(slope - gradient[i]) <= 5e-3F * gradient.cwiseAbs().maxCoeff());
  }
}

/// Snapshots at 0, 1, 2 and so on, whose rows `draw(t, rng)` gives.
Series snapshots_of(Index times, Index rows, const std::function<Vector(double, Rng&)>& draw) {
  Rng rng(8);
  Series data(Vector(times * rows), Matrix(times * rows, 2));
  for (Index i = 0; i < data.size(); ++i) {
    data.t[i] = static_cast<double>(i % times);
    data.x.row(i) = draw(data.t[i], rng);
  }
  return data;
}

}  // namespace

TEST_CASE("an optimal coupling has both samples as its margins, and the least cost") {
  Rng rng(2);
  for (const Index dim : {1, 3}) {
    const PointCloud a{rng.normal_matrix(150, dim), rng.normal_matrix(150, 1).array().exp()};
    const PointCloud b{rng.normal_matrix(120, dim)};
    const Coupling pairs = optimal_coupling(a, b);
    Vector leaving = Vector::Zero(150);
    Vector arriving = Vector::Zero(120);
    for (Index k = 0; k < pairs.mass.size(); ++k) {
      leaving[pairs.from[k]] += pairs.mass[k];
      arriving[pairs.to[k]] += pairs.mass[k];
    }
    const Matrix moves = b.x(pairs.to, Eigen::indexing::all) - a.x(pairs.from, Eigen::indexing::all);
    CHECK(gap(leaving, a.w / a.w.sum()) < 1e-11);
    CHECK(gap(arriving, b.w / 120) < 1e-11);
    CHECK(std::abs(moves.rowwise().squaredNorm().dot(pairs.mass) - transport_cost(a, b, GroundCost::squared_distance)) <
          1e-11);
  }
}

TEST_CASE("the energy loss is the distance less its constant, and has the right gradient") {
  Rng rng(3);
  const Matrix x = rng.normal_matrix(32, 3);
  const Matrix y = rng.normal_matrix(20, 3).array() + 1;
  const drift::Batch targets = y.cast<float>();
  drift::EnergyLoss loss;
  drift::Batch by_states;
  const auto mean_gap = [](const Matrix& a, const Matrix& b) {
    return Matrix::NullaryExpr(a.rows(), b.rows(), [&](Index i, Index j) { return (a.row(i) - b.row(j)).norm(); })
        .mean();
  };
  CHECK(std::abs(loss(x.cast<float>(), targets, by_states) - 2 * mean_gap(x, y) + mean_gap(x, x) * 32 / 31) < 1e-5);
  CHECK(std::abs(energy_distance({x}, {y}) - 2 * mean_gap(x, y) + mean_gap(x, x) + mean_gap(y, y)) < 1e-12);

  drift::Batch states = rng.normal_matrix(32, 4).cast<float>();
  states(0, 3) = -3;  // Its mass is penalised.
  loss(states, targets, by_states);
  check_single_gradient(
      [&](const Eigen::VectorXf& moved) {
        drift::Batch unused;
        return loss(moved.reshaped(32, 4), targets, unused);
      },
      states.reshaped(), by_states.reshaped());
}

TEST_CASE("a passage's gradient matches central differences, with time, growth and noise") {
  for (const bool has_all : {false, true}) {
    const drift::Architecture shape{2, 5, 2, has_all, has_all, has_all};
    Rng rng(4);
    drift::Network network{shape, 0.3F * rng.normal_matrix(shape.size(), 1).cast<float>()};
    const drift::Batch start = 0.5F * rng.normal_matrix(32, shape.states()).cast<float>();
    const drift::Batch direction = rng.normal_matrix(32, shape.states()).cast<float>();
    const drift::NoisePool pool(32, 2, rng);
    drift::Passage passage(network);
    const auto loss = [&](const Eigen::VectorXf& parameters) {
      network.parameters = parameters;
      Rng shocks(5);
      drift::Batch states = start;
      passage.carry(states, {0.8F, 2, -1, 1}, pool, shocks);
      return states.cwiseProduct(direction).sum();
    };
    const drift::Parameters at = network.parameters;
    drift::Parameters gradient = drift::Parameters::Zero(at.size());
    loss(at);
    passage.pull_back(direction, gradient);
    check_single_gradient(loss, at, gradient);
  }
}

TEST_CASE("drift follows an orbit between and beyond its snapshots, in any units") {
  Series data =
      snapshots_of(7, 60, [](double t, Rng& rng) -> Vector { return orbit_at(t) + 0.2 * rng.normal_matrix(2, 1); });
  const Eigen::Vector2d units(100, 0.01);
  data.x *= units.asDiagonal();
  data.t = 10 * data.t.array() + 5;
  const Settings quick{{"steps", "300"}, {"members", "2"}, {"noise", "no"}};
  const Model fitted = fit(find_method("drift"), data, {.settings = quick});
  const Model model = deserialise_model(serialise_model(fitted)).forecasting();
  CHECK(gap(model.logpdf(data.t.array() + 3, data.x), fitted.forecasting().logpdf(data.t.array() + 3, data.x)) == 0);
  CHECK(model.report().options.at("time") == "no");
  CHECK(contains(model.report().finding, "times the error (W1) of copying"));

  // A straight line misses the middle of an arc by 0.37, and copying misses the next snapshot by 2.9.
  for (const double t : {0.5, 2.5, 5.5})
    CHECK(gap(mean_at(model, 10 * t + 5).cwiseQuotient(units), orbit_at(t)) < 0.12);
  CHECK(gap(mean_at(model, 75).cwiseQuotient(units), orbit_at(7)) < 0.3);
  const Matrix point = orbit_at(2).cwiseProduct(units).transpose();
  const Vector velocity = model.velocity({25}, point).transpose().cwiseQuotient(units) * 10;
  CHECK(gap(velocity, orbit_at(2 + std::numbers::pi / 2)) < 0.3);
  const Matrix later = carry(model, {25}, point, 70);
  CHECK(gap(later.transpose().cwiseQuotient(units), orbit_at(6.5)) < 0.4);
  CHECK(gap(carry(model, {70}, later, 25).cwiseQuotient(point), Matrix::Ones(1, 2)) < 1e-3);

  const Matrix near = orbit_at(6).cwiseProduct(units).transpose();
  for (const double t : {65 - 1e-6, 65 + 1e-6})
    CHECK(gap(model.at(t)->logpdf(near), model.at(65)->logpdf(near)) < 0.01);
  check_refused([&] { (void)fitted.at(75); }, "`forecast` goes on");
  check_refused([&] { (void)model.at(0); }, "outside the fitted range");
  check_refused([&] { (void)model.at(700); }, "at most 10 times");
}

TEST_CASE("drift lets a part of the population grow, where moving mass would fill the gap") {
  const auto share_at = [](double t) { return 1 / (1 + std::exp(2 - t)); };
  const Series data = snapshots_of(5, 200, [&](double t, Rng& rng) -> Vector {
    return Eigen::Vector2d(rng.uniform() < share_at(t) ? 3 : -3, 0) + 0.3 * rng.normal_matrix(2, 1);
  });
  const Model model =
      fit(find_method("drift"), data, {.settings = {{"steps", "300"}, {"members", "1"}, {"pace", "1"}}});
  CHECK(model.report().options.at("growth") == "yes");
  const Vector below = model.at(1.5)->cdf(Matrix{{-1.5, 9}, {1.5, 9}});
  CHECK(below[1] - below[0] < 0.06);  // Optimal transport puts 0.23 there.
  CHECK(std::abs(1 - below[1] - share_at(1.5)) < 0.08);
}

TEST_CASE("drift copies where its trial forecast fails") {
  const Series data = snapshots_of(5, 40, [](double t, Rng& rng) -> Vector {
    return Eigen::Vector2d(t < 4 ? 3 * t : 6, 0) + 0.3 * rng.normal_matrix(2, 1);
  });
  const Settings quick{{"steps", "100"}, {"members", "1"}, {"layers", "0"}};
  const Model model = fit(find_method("drift"), data, {.settings = quick}).forecasting();
  CHECK(contains(model.report().finding, "so forecasts copy"));
  CHECK(gap(mean_at(model, 6), mean_at(model, 4)) == 0);
}

}  // namespace driftmix
