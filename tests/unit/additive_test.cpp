#include <boost/math/distributions/students_t.hpp>

#include "core/additive/continuation.hpp"
#include "core/additive/curves.hpp"
#include "core/additive/day_effects.hpp"
#include "core/additive/likelihood/cell_likelihood.hpp"
#include "core/additive/subject_effects.hpp"
#include "core/data/dependence.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"
#include "core/model/fit.hpp"
#include "driftmix/scenario.hpp"
#include "simulation/formulas.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

/// 60 subjects on 25 days, about a gentle trend, with these shares of a variance of one.
Series rows_with(double day_share, double level) {
  constexpr Index subjects = 60;
  constexpr Index days = 25;
  Rng rng(1, "effects");
  const Vector of_day = rng.normal_matrix(days, 1);
  const Vector of_subject = rng.normal_matrix(subjects, 1);
  Series rows(Vector(subjects * days), std::sqrt(1 - level) * rng.normal_matrix(subjects * days, 1));
  for (Index i = 0; i < rows.size(); ++i) {
    rows.subject.push_back(i % subjects);
    const Index day = i / subjects;
    rows.t[i] = static_cast<double>(day) / (days - 1);
    const double own = rows.x(i, 0) + std::sqrt(level) * of_subject[i % subjects];
    rows.x(i, 0) = 2 * rows.t[i] + std::sqrt(day_share) * of_day[day] + std::sqrt(1 - day_share) * own;
  }
  return rows;
}

LocationScaleFit curves_of(const Series& rows) { return fit_location_scale(rows.sorted(), to_vector({1e-8})); }

Predictor location_of(const Series& rows) {
  const Series sorted = rows.sorted();
  ValueCells value{{}, 1e-8};
  for (const double x : sorted.x.col(0)) value.cells.push_back({x, x});
  return fit_distributional(Regression(sorted), {value}, Family::skewed).values[0].location;
}

}  // namespace

TEST_CASE("a term's posterior is the average of the closed forms under each penalty and strength") {
  const SplineBasis basis{3, to_vector({0.2, 0.6})};
  const Matrix design = Rng(1).normal_matrix(20, basis.size());
  const Vector y = design * Vector::LinSpaced(basis.size(), 0, 1).cwiseAbs2() + Rng(2).normal_matrix(20, 1);
  const Evidence evidence{design.transpose() * design, design.transpose() * y};
  const Posterior found =
      SmoothTerm(basis, penalties_of(basis, basis.knots)).posterior(evidence, {.variation = 1, .chance_flat = 0.1});

  Vector sum = Vector::Zero(basis.size());
  double total = 0;
  const auto add = [&](double chance, Matrix prior) {
    prior.array() += 1e5;  // The level is free.
    const Whitener marginal(design * prior * design.transpose() + Matrix::Identity(20, 20));
    const double weight = chance * std::exp(marginal.log_normaliser - (marginal.root * y).squaredNorm() / 2);
    sum += weight * prior * design.transpose() * marginal.precision() * y;
    total += weight;
  };
  add(0.1, Matrix::Zero(basis.size(), basis.size()));
  const std::vector<Penalty> penalties = penalties_of(basis, basis.knots);
  const Vector chances =
      softmax(Vector::NullaryExpr(count(penalties), [&](Index k) { return penalties[k].log_chance; }));
  for (Index k = 0; k < chances.size(); ++k) {
    for (const double log_size : Vector(Vector::LinSpaced(56, -5, 6))) {
      const double size = std::exp(log_size);
      add(0.9 * chances[k] * 0.2 * size / ((1 + size) * (1 + size)),
          size * size * penalties[k].root * penalties[k].root.transpose());
    }
  }
  CHECK(gap(found.mean, sum / total) < 0.005);
}

TEST_CASE("a course's precision inverts its correlations") {
  const Course course{to_vector({0.1, 0.15, 0.6, 0.9}), Vector::Zero(4), to_vector({1, 2, 1, 3})};
  const SubjectEffects effects{.level = 0.3, .drift = 0.5, .drift_memory = 0.2};
  const Matrix covariance = Matrix::NullaryExpr(4, 4, [&](Index i, Index j) {
    return 0.3 + 0.5 * std::exp(-std::abs(course.times[i] - course.times[j]) / 0.2) +
           (i == j ? 0.2 / course.rows[i] : 0);
  });
  CHECK(gap(effects.precision(course) * covariance, Matrix::Identity(4, 4)) < 1e-12);
}

TEST_CASE("random effects are found where they are, and nowhere else") {
  const Predictor none = location_of(rows_with(0, 0));
  CHECK(none.days.share == 0);
  CHECK(none.subjects.noise() > 0.95);
  const Series rows = rows_with(0.35, 0.6);
  const LocationScaleFit both = curves_of(rows);
  CHECK(std::abs(location_of(rows).days.share - 0.35) < 0.21);
  CHECK(std::abs(location_of(rows).subjects.noise() - 0.4) < 0.1);
  CHECK(std::abs(both.location(0.5)[0] - rows.x.mean()) < 0.1);  // What a line gives in this balanced design.
  const double of_mean = 0.35 / 25 + 0.65 * 0.6 / 60;
  CHECK(both.variances(0.5)[0] > of_mean / 2);
  CHECK(both.variances(0.5)[0] < of_mean * 3);
}

TEST_CASE("the waves of a series are integrated out as their covariance says") {
  constexpr Index n = 12;
  Rng rng(1, "waves");
  const Series rows = with_dependence({Vector::LinSpaced(n, 0, 1), rng.normal_matrix(n, 1)});
  REQUIRE(rows.dependence == Dependence::series);
  const TimeBins bins(rows, SplineBasis{1});
  const RowWeighing weighing{4 * Matrix::Identity(n, n), Vector::Constant(n, 4), Vector::Constant(n, 0.5)};
  const Evidence found = beside_days({weighing.information, 4 * rows.x}, bins, weighing, {0.6, 0.3});
  const Matrix covariance = Matrix::NullaryExpr(n, n, [&](Index i, Index j) {
    return (i == j ? 1 : 0.6 * std::exp(-std::abs(rows.t[i] - rows.t[j]) / 0.3)) / 4;
  });
  CHECK(gap(found.information * covariance, Matrix::Identity(n, n)) < 0.01);
  CHECK(gap(covariance * found.score, rows.x) < 0.01);
}

TEST_CASE("where subjects leave by their values, the curve follows those who are seen") {
  const Series all = rows_with(0, 0.8);
  const auto stays = [&](Index i) {
    for (Index before = i % 60; before < i; before += 60) {
      if (all.x(before, 0) > 1.8) return false;
    }
    return true;
  };
  const Series rows = with_dependence(all.select(indices_where(all.size(), stays)).sorted());
  CHECK(with_dependence(all.sorted()).dependence == Dependence::subjects);
  REQUIRE(rows.dependence == Dependence::subjects_who_leave);
  const double seen = rows.x(indices_where(rows.size(), [&](Index i) { return rows.t[i] > 0.74; }), 0).mean();
  CHECK(seen < 1.75 - 0.4);
  CHECK(std::abs(curves_of(rows).location(0.875)[0] - seen) < 0.1);
}

TEST_CASE("a line goes on, a level stays, and the doubt grows") {
  const Vector times = Vector::LinSpaced(20, 0, 1);
  for (const double slope : {0.0, 3.0}) {
    const Continuation later =
        continuation({times, 5 + slope * times.array(), Vector::Constant(20, 1e-4)}, to_vector({1.2, 2}));
    CHECK(gap(later.means, to_vector({5 + 1.2 * slope, 5 + 2 * slope})) < 0.02);
    CHECK(later.variances[1] > later.variances[0]);
  }
}

TEST_CASE("scales do not collapse at a time when the rows do not follow the correlation") {
  const Series rows = simulate(find_scenario("fixed"), 5, 100, 3);
  const LocationScaleFit fit = fit_location_scale(rows.sorted(), Vector::Constant(5, 1e-8));
  for (const double t : {0.0, 0.5, 1.0})
    CHECK(fit.log_scale(t).minCoeff() > std::log(0.7));  // The narrowest component's.
}

TEST_CASE("a strong skew does not swing where the rows are sparse") {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    Series rows = simulate(find_scenario("sparse"), 1, 1000, seed);
    rows.x /= 300;
    CHECK(curves_of(rows).skew.coefficients.minCoeff() > 0);
  }
}

TEST_CASE("a skew inverts, and its scores are the derivatives of its log density") {
  const Tails tails{0.2, 1};
  const auto log_density = [&](const Vector& at) {
    const Skew skew{at[1]};
    return tails.log_densities(to_vector({std::pow(skew(at[0]), 2)}))[0] + std::log(skew.slope(at[0]));
  };
  for (const double amount : {-0.8, 0.0, 0.5}) {
    for (const double z : {-7.0, -0.4, 1.3}) {
      const Skew skew{amount};
      CHECK(std::abs(skew.inverse(skew(z)) - z) < 1e-12);
      CHECK(std::abs((skew(z + 1e-6) - skew(z - 1e-6)) / 2e-6 - skew.slope(z)) < 1e-8);
      const Skew::Scores scores = skew.scores(z, tails.precisions(to_vector({std::pow(skew(z), 2)}))[0]);
      check_gradient(log_density, to_vector({z, amount}), to_vector({scores.by_z, scores.by_amount}));
    }
  }
}

TEST_CASE("Student's tails have Boost's density, and so does their mixture") {
  for (const double freedom : {2.0, 4.0, 15.0, 200.0}) {
    const Tails tails{1 / freedom, 1};
    const Eigen::ArrayXXd mixture = tails.as_mixture();
    const boost::math::students_t student(freedom);
    for (const double x : {0.0, 0.7, 1.9, 3.0}) {
      CAPTURE(freedom, x);
      CHECK(std::abs(tails.log_densities(to_vector({x * x}))[0] - std::log(pdf(student, x))) < 1e-10);
      const double above = ((-x / mixture.col(0).sqrt()).unaryExpr(&normal_cdf) * mixture.col(1)).sum();
      CHECK(std::abs(above / cdf(student, -x) - 1) < 0.01);
    }
  }
}

TEST_CASE("the log odds follow a chance that runs from nearly none to nearly all") {
  Rng rng(1, "odds");
  const Vector t = Vector::LinSpaced(3000, 0, 1);
  const auto chance = [](double time) { return 1 / (1 + std::exp(10 - 14 * time)); };
  const Vector events = t.unaryExpr([&](double time) { return rng.uniform() < chance(time) ? 1.0 : 0.0; });
  const Regression regression({t, events});
  const AdditiveFunction function = Regression::mean_of(fit_log_odds(regression, events));
  const auto log_odds = [&](double time) { return function.mean(regression.basis().at(Context{time})); };
  for (const double time : {0.1, 0.5, 0.7, 0.95})
    CHECK(std::abs(1 / (1 + std::exp(-log_odds(time))) - chance(time)) <
          0.02 + 0.15 * chance(time) * (1 - chance(time)));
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

TEST_CASE("the equations of dependent rows have the information of their dense sandwich") {
  constexpr Index subjects = 7;
  constexpr Index times = 4;
  constexpr Index n = 2 * subjects * times;
  const SubjectEffects effects{.level = 0.4, .drift = 0.35, .drift_memory = 0.2};
  Rng rng(1, "equations");
  Series rows(Vector(n), Matrix::Zero(n, 1));
  rows.covariates = Matrix::NullaryExpr(n, 1, [&] { return rng.uniform(); });
  Matrix design = Matrix::Zero(n, times + 2);
  for (Index i = 0; i < n; ++i) {
    const Index time = i / (2 * subjects);
    rows.t[i] = static_cast<double>(time) / (times - 1);
    rows.subject.push_back(rng.below(subjects));
    design(i, time) = 1;
    design.row(i).tail(2) << 1 - rows.covariates(i), rows.covariates(i);
  }
  const Matrix covariance = Matrix::NullaryExpr(n, n, [&](Index i, Index j) {
    const double shared = 0.4 + 0.35 * std::exp(-std::abs(rows.t[i] - rows.t[j]) / 0.2);
    return (rows.subject[i] == rows.subject[j] ? shared : 0) + (i == j ? 0.25 : 0);
  });
  Matrix instruments = design;
  instruments.leftCols(times) = solve_symmetric(covariance, design.leftCols(times));
  const Matrix sensitivity = cross_product(instruments, design);
  const Matrix tempering = solve_symmetric(cross_product(instruments, product(covariance, instruments)), sensitivity);

  const EstimatingEquations equations(rows, AdditiveBasis({{}, {{Axis::time, SplineBasis{1}}}, {{0, SplineBasis{1}}}}));
  const RowScores seen{rng.normal_matrix(n, 1), Vector::Ones(n)};
  const RowWeighing found = equations.weigh(seen, effects, 2);
  CHECK(gap(found.information, cross_product(tempering, sensitivity)) < 1e-4);
  CHECK(gap(equations.score(seen.scores, found, effects, 2),
            cross_product(tempering, cross_product(instruments, seen.scores))) < 1e-4);
}

TEST_CASE("a cell that is censored to a sliver gives the curves of the exact one") {
  const Series sorted = rows_with(0.2, 0.5).sorted();
  ValueCells value{{}, 1e-8};
  for (const double x : sorted.x.col(0)) value.cells.push_back({x, x});
  const Regression regression(sorted);
  const ValueFit exact = fit_distributional(regression, {value}, Family::skewed).values[0];
  value.cells[700].high += 1e-4;
  const ValueFit censored = fit_distributional(regression, {value}, Family::skewed).values[0];
  CHECK(gap(exact.location.values, censored.location.values) < 1e-3);
  CHECK(gap(exact.log_scale.values, censored.log_scale.values) < 1e-3);
}

TEST_CASE("A visit is forecast by the conditional Gaussian of the earlier ones") {
  const SubjectEffects tracking{.level = 0.3, .trend = 0.4, .drift = 0.2, .trend_memory = 0.5, .drift_memory = 0.1};
  const Course child{to_vector({0, 0.05, 0.4, 0.7}), to_vector({1, 1.2, 0.4, -1})};
  const Eigen::ArrayXXd lags = (child.times.replicate(1, 4) - child.times.transpose().replicate(4, 1)).cwiseAbs();
  const Eigen::ArrayXXd smooth = lags / 0.5;
  const Matrix covariance =
      (0.3 + 0.4 * (1 + smooth) * (-smooth).exp() + 0.2 * (-lags / 0.1).exp()).matrix() + 0.1 * Matrix::Identity(4, 4);
  const Vector shared = covariance.col(3).head(3);
  const Vector gain = solve_symmetric(covariance.topLeftCorner(3, 3), shared);
  const Matrix found = tracking.forecasts(child);
  CHECK(gap(found.row(0), Matrix{{0, 1}}) < 1e-10);
  CHECK(gap(found.row(3), Matrix{{gain.dot(child.residuals.head(3)), 1 - gain.dot(shared)}}) < 1e-5);
}

}  // namespace driftmix
