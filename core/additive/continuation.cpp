#include "core/additive/continuation.hpp"

#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

using Covariance = double (*)(double s, double t, double memory);

double random_walk(double s, double t, double /*memory*/) { return std::min(s, t); }

double waves(double s, double t, double memory) {
  const double distance = std::abs(s - t) / memory;
  return (1 + distance) * std::exp(-distance);
}

/// The integral of a slope that is Ornstein and Uhlenbeck's process.
double wandering_slope(double s, double t, double memory) {
  const auto spread = [&](double u) { return memory * (u + memory * std::expm1(-u / memory)); };
  return (spread(s) + spread(t) - spread(std::abs(s - t))) / (2 * spread(1));
}

struct Wandering {
  Covariance covariance;  ///< Its variance at one is one.
  double memory;
};

constexpr std::array<Wandering, 6> wanderings{{{random_walk, 1},
                                               {waves, 0.03},
                                               {waves, 0.1},
                                               {wandering_slope, 0.15},
                                               {wandering_slope, 0.6},
                                               {wandering_slope, 3}}};

/// The forecasts of several Gaussian processes, and their chances.
class Forecasts {
 public:
  /// Each is judged by its forecasts of the last `judged` means.
  Forecasts(const CurveMeans& seen, Index judged, Index horizons) : seen_(seen), judged_(judged), horizons_(horizons) {}

  /// `prior` is the covariance of the curve at the times seen, and then at those asked. It holds for the last `n`
  /// means.
  void add(const Matrix& prior, Index n, double scatter, double chance) {
    constexpr double negligible = 12;  // In the log of a chance.
    constexpr double rounding = 1e-10;
    const Index first = seen_.times.size() - n;
    const Eigen::ArrayXd variances = seen_.variances.tail(n);
    Matrix covariance = prior.block(first, first, n, n);
    covariance.diagonal().array() += variances + scatter * scatter + rounding * covariance.diagonal().array();
    const Matrix factor = cholesky(covariance);
    const Vector surprises = solve_lower(factor, seen_.values.tail(n).array() - seen_.values[first + n - 1]);
    const double log_chance = std::log(chance) - surprises.tail(judged_).squaredNorm() / 2 -
                              (factor.diagonal().array() * variances.rsqrt()).tail(judged_).log().sum();
    best_ = std::max(best_, log_chance);
    if (log_chance < best_ - negligible) return;
    const Matrix shared = solve_lower(factor, prior.block(first, first + n, n, horizons_));
    Matrix& own = moments_.emplace_back(horizons_, 2);
    own.col(0) = cross_product(shared, surprises);
    own.col(1) = prior.diagonal().tail(horizons_) - shared.colwise().squaredNorm().transpose() + own.col(0).cwiseAbs2();
    own.col(1).array() += scatter * scatter;
    logs_.push_back(log_chance);
  }

  [[nodiscard]] Continuation average() const {
    const Vector chances = softmax(to_vector(logs_));
    Matrix sum = Matrix::Zero(horizons_, 2);
    for (Index k = 0; k < chances.size(); ++k) sum += chances[k] * moments_[k];
    return {sum.col(0).array() + seen_.values[seen_.values.size() - 1],
            (sum.col(1) - sum.col(0).cwiseAbs2()).cwiseMax(0), best_ - std::log(chances.maxCoeff())};
  }

 private:
  const CurveMeans& seen_;
  Index judged_;
  Index horizons_;
  double best_ = -HUGE_VAL;
  std::vector<double> logs_;
  std::vector<Matrix> moments_;  ///< The first and the second, about the last value.
};

/// The start of a curve may be unlike the rest, as after a birth or a dose. This is the number of means after it.
Index means_after_the_start(const Vector& times) {
  constexpr double start = 0.15;
  constexpr Index least_means = 5;
  return std::min(std::max((times.array() >= start).count(), least_means), times.size());
}

}  // namespace

Continuation continuation(const CurveMeans& seen, const Vector& times) {
  const Index later = means_after_the_start(seen.times);
  constexpr Index sizes = 7;
  constexpr double chance_steady = 0.5;
  Vector all(seen.times.size() + times.size());
  all << seen.times, times;
  const double error = std::sqrt(sample_quantile(seen.variances.tail(later), 0.5));
  const double reach = 2 * (seen.values.tail(later).maxCoeff() - seen.values.tail(later).minCoeff() + error);
  const Eigen::ArrayXd deviations = Eigen::ArrayXd::LinSpaced(sizes, std::log(error), std::log(reach)).exp();
  const Matrix level = Matrix::Constant(all.size(), all.size(), reach * reach);
  const Matrix sloped = level + reach * reach * cross_product(all.transpose(), all.transpose());
  Forecasts forecasts(seen, later - std::max<Index>(later / 3, 1), times.size());
  const auto add = [&](const Matrix& rest, double chance) {
    for (const Matrix* base : {&level, &sloped}) {
      for (const auto& [scatter, share] :
           {std::pair(0.0, 0.7), std::pair(deviations[1], 0.2), std::pair(deviations[3], 0.1)}) {
        const Matrix prior = *base + rest;
        for (const Index n : {seen.times.size(), later}) forecasts.add(prior, n, scatter, chance * share);
      }
    }
  };
  add(Matrix::Zero(all.size(), all.size()), chance_steady);
  for (const Wandering& own : wanderings) {
    const Matrix shape = Matrix::NullaryExpr(
        all.size(), all.size(), [&](Index a, Index b) { return own.covariance(all[a], all[b], own.memory); });
    for (const double deviation : deviations)
      add(deviation * deviation * shape, (1 - chance_steady) / static_cast<double>(wanderings.size() * sizes));
  }
  return forecasts.average();
}

}  // namespace driftmix
