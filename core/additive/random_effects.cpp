#include "core/additive/random_effects.hpp"

#include <boost/math/tools/minima.hpp>

namespace driftmix {
namespace {

/// Kalman's filter for a course's drift and noise. It turns residuals into independent ones.
class CourseFilter {
 public:
  CourseFilter(const Course& course, const RandomEffects& effects) {
    double doubt = effects.drift;
    for (std::size_t i = 0; i < course.size(); ++i) {
      const double kept = i > 0 ? std::exp((course[i - 1].time - course[i].time) / effects.memory) : 0;
      doubt = effects.drift + kept * kept * (doubt - effects.drift);
      const double variance = doubt + effects.noise() / course[i].rows;
      steps_.push_back({kept, doubt / variance, 1 / std::sqrt(variance)});
      doubt -= doubt * doubt / variance;
    }
  }

  [[nodiscard]] Vector whitened(Vector values) const {
    double state = 0;
    for (Index i = 0; i < values.size(); ++i) {
      state *= steps_[i].kept;
      const double surprise = values[i] - state;
      state += steps_[i].gain * surprise;
      values[i] = surprise * steps_[i].whitening;
    }
    return values;
  }

  [[nodiscard]] double log_determinant() const {
    double sum = 0;
    for (const Step& step : steps_) sum -= 2 * std::log(step.whitening);
    return sum;
  }

 private:
  struct Step {
    double kept;
    double gain;
    double whitening;
  };
  std::vector<Step> steps_;
};

/// Minus twice the log likelihood, with the residuals' variance at its best.
double profile_deviance(const std::vector<Course>& courses, const std::vector<Vector>& residuals,
                        const std::vector<VisitScatter>& within, const RandomEffects& effects) {
  constexpr double enough_visits = 2000;
  double visits = 0;
  for (const Course& course : courses) visits += static_cast<double>(course.size());
  const auto stride = static_cast<std::size_t>(1 + visits / enough_visits);
  double squares = 1e-300;
  double log_determinant = 0;
  double used = 0;
  for (std::size_t s = 0; s < courses.size(); s += stride) {
    const CourseFilter filter(courses[s], effects);
    const Vector own = filter.whitened(residuals[s]);
    const Vector level = filter.whitened(Vector::Ones(own.size()));
    const double inflation = 1 + effects.level * level.squaredNorm();
    squares += own.squaredNorm() - effects.level * std::pow(level.dot(own), 2) / inflation;
    log_determinant += filter.log_determinant() + std::log(inflation);
    used += static_cast<double>(own.size());
    if (within.empty()) continue;
    squares += within[s].squares / effects.noise();
    log_determinant += within[s].freedom * std::log(effects.noise());
    used += within[s].freedom;
  }
  return used * std::log(squares) + log_determinant;
}

/// From the log of the noise's share, the drift's part of the rest, and the log of its memory.
RandomEffects effects_at(const Eigen::Vector3d& place) {
  const double shared = -std::expm1(place[0]);
  return {.level = shared * (1 - place[1]), .drift = shared * place[1], .memory = std::exp(place[2])};
}

}  // namespace

RandomEffects RandomEffects::of_degree(int degree) const {
  const double lasting = std::pow(level, degree);
  return {std::pow(day, degree), lasting, std::pow(level + drift, degree) - lasting, memory / degree};
}

Matrix precision_of(const Course& course, const RandomEffects& effects) {
  const CourseFilter filter(course, effects);
  Matrix root = Matrix::Identity(count(course), count(course));
  for (auto column : root.colwise()) column = filter.whitened(column);
  const Matrix precision = root.transpose() * root;
  const Vector sums = precision.rowwise().sum();  // The level adds one rank, by Sherman and Morrison's formula.
  return precision - effects.level / (1 + effects.level * sums.sum()) * sums * sums.transpose();
}

Matrix times_covariance(const Course& course, const RandomEffects& effects, const Matrix& values) {
  const auto kept = [&](Index i) { return std::exp((course[i - 1].time - course[i].time) / effects.memory); };
  Matrix earlier = values;
  Matrix later = values;
  for (Index i = 1; i < values.rows(); ++i) earlier.row(i) += kept(i) * earlier.row(i - 1);
  for (Index i = values.rows() - 1; i > 0; --i) later.row(i - 1) += kept(i) * later.row(i);
  const Vector noises = Vector::NullaryExpr(values.rows(), [&](Index i) { return effects.noise() / course[i].rows; });
  Matrix result = effects.drift * (earlier + later - values) + noises.asDiagonal() * values;
  result.rowwise() += effects.level * values.colwise().sum();
  return result;
}

RandomEffects likeliest_effects(const std::vector<Course>& courses, const std::vector<Vector>& residuals,
                                const std::vector<VisitScatter>& within) {
  constexpr int sweeps = 3;
  constexpr int bits = 7;
  constexpr double least_noise = 0.03;  // With less, a few visits that break the model would rule the fit.
  const Eigen::Vector3d lowest(std::log(least_noise), 0, std::log(0.01));
  const Eigen::Vector3d highest(0, 1, std::log(3.0));
  Eigen::Vector3d place(std::log(0.5), 0.5, std::log(0.2));
  double least = HUGE_VAL;
  for (int step = 0; step < 3 * sweeps; ++step) {
    const int j = step % 3;
    const auto deviance = [&](double value) {
      Eigen::Vector3d other = place;
      other[j] = value;
      return profile_deviance(courses, residuals, within, effects_at(other));
    };
    std::tie(place[j], least) = boost::math::tools::brent_find_minima(deviance, lowest[j], highest[j], bits);
  }
  constexpr double least_gain = 3;
  return profile_deviance(courses, residuals, within, {}) - least > least_gain ? effects_at(place) : RandomEffects();
}

}  // namespace driftmix
