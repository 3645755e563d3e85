// Smooth truths of one value, observed as real studies are: with few subjects, at uneven times, or with shared errors.
#include <numbers>

#include "core/math/statistics.hpp"
#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

/// location + scale z', where z' = (exp(skew z) - 1) / skew for a standard Gaussian z.
class SkewedGaussian final : public Distribution {
 public:
  SkewedGaussian(double location, double scale, double skew) : location_(location), scale_(scale), skew_(skew) {}
  [[nodiscard]] Index dim() const override { return 1; }

  [[nodiscard]] double value(double z) const {
    return location_ + scale_ * (skew_ == 0 ? z : std::expm1(skew_ * z) / skew_);
  }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    const Eigen::ArrayXd z = scores(x);
    return -z.square() / 2 - skew_ * z - std::log(scale_) - log_root_two_pi;
  }
  [[nodiscard]] Vector cdf(const MatrixView& x) const override { return scores(x).unaryExpr(&normal_cdf); }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    return rng.normal_matrix(n, 1).unaryExpr([&](double z) { return value(z); });
  }

 private:
  [[nodiscard]] Vector scores(const MatrixView& x) const {
    const Eigen::ArrayXd u = (x.col(0).array() - location_) / scale_;
    return skew_ == 0 ? u : Eigen::ArrayXd((1 + skew_ * u).max(1e-300).log() / skew_);
  }

  double location_;
  double scale_;
  double skew_;
};

SkewedGaussian log_normal(double median, double log_deviation) {
  return {median, median * log_deviation, log_deviation};
}

/// Draws rows whose values are normal scores. They may depend on each other, but each alone is standard Gaussian.
using Scheme = std::function<Series(Index n, Rng& rng)>;

/// A row for each subject, at the times to which `place` takes uniform numbers. Both ends get one.
Scheme scattered(const std::function<double(double)>& place) {
  return [=](Index n, Rng& rng) {
    Vector t = Vector::NullaryExpr(n, [&] { return place(rng.uniform()); });
    t.head(2) << 0, 1;
    return Series(t, rng.normal_matrix(n, 1));
  };
}

Scheme even() {
  return scattered([](double u) { return u; });
}

Series after_a_dose(Index n, Rng& rng) {
  const Vector hours = to_vector({0, 168, 1, 2, 3, 4, 6, 8, 12, 24, 72});
  return {Vector::NullaryExpr(n, [&](Index i) { return hours[i % hours.size()] / 168; }), rng.normal_matrix(n, 1)};
}

/// The shares of the variance that last for a subject, and that all rows of a day have in common.
struct Dependence {
  double subject;
  double day;
};

/// Each of some cohorts is seen `visits` times, a day after the last cohort. Subjects drift slowly across the centiles.
Scheme panel(Index visits, Index days_apart, Index cohorts, Dependence shares) {
  return [=](Index n, Rng& rng) {
    const Index last_day = (visits - 1) * days_apart + cohorts - 1;
    const Vector of_day = rng.normal_matrix(last_day + 1, 1);
    const Matrix of_subject = rng.normal_matrix(n, 2);
    Series rows(Vector(n * visits), std::sqrt(1 - shares.subject - shares.day) * rng.normal_matrix(n * visits, 1));
    for (Index row = 0; row < rows.size(); ++row) {
      const Index subject = row / visits;
      const Index day = row % visits * days_apart + subject % cohorts;
      const double t = static_cast<double>(day) / static_cast<double>(last_day);
      const double own = of_subject(subject, 0) * std::cos(t) + of_subject(subject, 1) * std::sin(t);
      rows.t[row] = t;
      rows.x(row, 0) += std::sqrt(shares.subject) * own + std::sqrt(shares.day) * of_day[day];
      rows.subject.push_back(subject);
    }
    return rows;
  };
}

Scenario design(const char* name, const char* summary, const Scheme& scheme, SkewedGaussian (*truth)(double t)) {
  const auto observe = [=](Index n, Rng& rng) {
    Series rows = scheme(n, rng);
    for (Index i = 0; i < rows.size(); ++i) rows.x(i, 0) = truth(rows.t[i]).value(rows.x(i, 0));
    return rows;
  };
  return {.name = name,
          .summary = summary,
          .truth = [=](double t, Index /*dim*/) { return std::make_shared<SkewedGaussian>(truth(t)); },
          .design = observe};
}

const ScenarioRegistration growth{
    design("growth", "Log-normal weights that fan out, in subjects who are each seen 12 times.",
           panel(12, 1, 1, {.subject = 0.9, .day = 0}),
           [](double t) { return log_normal(40 * std::exp(2.4 * t - 0.7 * t * t), 0.05 + 0.25 * t); })};

const ScenarioRegistration staggered{
    design("staggered", "Two cohorts are seen weekly, a day apart, and each day has an error of its own.",
           panel(9, 7, 2, {.subject = 0.3, .day = 0.4}),
           [](double t) { return log_normal(20 / (1 + 50 * std::exp(-6 * t)), 0.3); })};

const ScenarioRegistration gaps{
    design("gaps", "A concentration falls within hours, and is then seen only after long gaps.", after_a_dose,
           [](double t) { return log_normal(2 + 30 * std::exp(-168 * t / 4), 0.15); })};

const ScenarioRegistration steep{design("steep", "Gaussian sizes that grow steeply from birth, where most rows are.",
                                        scattered([](double u) { return u * u; }), [](double t) {
                                          return SkewedGaussian(35 + 13 * t / (t + 0.025) + 8 * t, 1.2 + 0.6 * t, 0);
                                        })};

const ScenarioRegistration sparse{
    design("sparse", "Skewed incomes that rise and fall, with ever fewer rows towards the end.",
           scattered([](double u) { return 1 - std::pow(u, 0.25); }),
           [](double t) { return log_normal(300 * std::exp(2.8 * t - 2.6 * t * t), 0.45 + 0.2 * t); })};

const ScenarioRegistration plateau{design("plateau", "Gaussian values that level off, for studies of very few rows.",
                                          even(),
                                          [](double t) { return SkewedGaussian(20 - 10 * std::exp(-3 * t), 1.5, 0); })};

const ScenarioRegistration wave{
    design("wave", "Gaussian values of either sign, whose mean and spread both rise and fall.", even(), [](double t) {
      const double middle = std::sin(std::numbers::pi * t);
      return SkewedGaussian(3 * std::sin(11 * t), 0.5 + middle * middle, 0);
    })};

const ScenarioRegistration turning{
    design("turning", "A skew that turns from left to right, which no transform of the values removes.", even(),
           [](double t) { return SkewedGaussian(50 + 10 * t * t, 4, 0.7 * t - 0.3); })};

}  // namespace
}  // namespace driftmix
