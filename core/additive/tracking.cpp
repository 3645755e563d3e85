#include "core/additive/tracking.hpp"

#include <boost/math/tools/minima.hpp>

namespace driftmix {
namespace {

/// Kalman's filter. Its state is the level, the drift, the trend, and the trend's slope per unit of its memory.
class TrackingFilter {
 public:
  explicit TrackingFilter(const Tracking& tracking)
      : tracking_(tracking),
        settled_(Eigen::Vector4d(tracking.level, tracking.drift, tracking.trend, tracking.trend).asDiagonal()),
        doubt_(settled_) {}

  void advance(double from, double to) {
    const double elapsed = reading(to) - reading(from);
    const double s = elapsed / tracking_.trend_memory;
    Eigen::Matrix4d step = Eigen::Vector4d(1, std::exp(-elapsed / tracking_.drift_memory), 0, 0).asDiagonal();
    step.bottomRightCorner<2, 2>() << 1 + s, s, -s, 1 - s;
    step.bottomRightCorner<2, 2>() *= std::exp(-s);
    state_ = step * state_;
    doubt_ = step * (doubt_ - settled_) * step.transpose() + settled_;
  }

  [[nodiscard]] double mean() const { return state_.head<3>().sum(); }
  [[nodiscard]] double variance() const { return doubt_.topLeftCorner<3, 3>().sum() + tracking_.noise(); }

  void see(double score) {
    const Eigen::Vector4d shared = doubt_.leftCols<3>().rowwise().sum();
    const Eigen::Vector4d gain = shared / variance();
    state_ += gain * (score - mean());
    doubt_ -= gain * shared.transpose();
  }

 private:
  [[nodiscard]] double reading(double t) const {
    const double pace = std::max(tracking_.early_pace, 1e-6);
    return (t > 0 ? std::log1p(pace * t) : pace * t) / std::log1p(pace);
  }

  const Tracking& tracking_;
  Eigen::Matrix4d settled_;
  Eigen::Matrix4d doubt_;
  Eigen::Vector4d state_ = Eigen::Vector4d::Zero();
};

/// Minus twice the log likelihood.
double tracking_deviance(const Tracking& tracking, const std::vector<History>& subjects) {
  double sum = 0;
  for (const History& subject : subjects) {
    TrackingFilter filter(tracking);
    for (Index i = 0; i < subject.times.size(); ++i) {
      if (i > 0) filter.advance(subject.times[i - 1], subject.times[i]);
      sum += std::pow(subject.scores[i] - filter.mean(), 2) / filter.variance() + std::log(filter.variance());
      filter.see(subject.scores[i]);
    }
  }
  return sum;
}

/// From the logs of the noise and of the drift, the trend's part of the rest, and the logs of the other three.
Tracking tracking_at(const Vector& place) {
  const double shared = -std::expm1(place[0]);
  const double slow = -shared * std::expm1(place[1]);
  return {slow * (1 - place[2]), slow * place[2],    shared - slow,
          std::exp(place[3]),    std::exp(place[4]), std::expm1(place[5])};
}

}  // namespace

Tracking Tracking::likeliest(const std::vector<History>& subjects) {
  constexpr int sweeps = 5;
  constexpr int bits = 6;
  constexpr double least_gain = 4;
  const Vector lowest = to_vector({-7, -7, 0, -5, -7, 0});
  const Vector highest = to_vector({0, 0, 1, 2, 1, 5});
  Vector place = to_vector({-1, -1, 0.5, -1, -1.5, 0.5});
  double least = HUGE_VAL;
  for (Index step = 0; step < sweeps * place.size(); ++step) {
    const Index j = step % place.size();
    const auto deviance = [&](double value) {
      Vector other = place;
      other[j] = value;
      return tracking_deviance(tracking_at(other), subjects);
    };
    const auto [value, found] = boost::math::tools::brent_find_minima(deviance, lowest[j], highest[j], bits);
    if (found < least) std::tie(place[j], least) = std::pair(value, found);
  }
  return tracking_deviance({}, subjects) - least > least_gain ? tracking_at(place) : Tracking();
}

Matrix Tracking::forecasts(const History& subject) const {
  TrackingFilter filter(*this);
  Matrix result(subject.times.size(), 2);
  for (Index i = 0; i < result.rows(); ++i) {
    if (i > 0 && subject.times[i] == subject.times[i - 1]) {
      result.row(i) = result.row(i - 1);
    } else {
      if (i > 0) filter.advance(subject.times[i - 1], subject.times[i]);
      result.row(i) << filter.mean(), filter.variance();
    }
    filter.see(subject.scores[i]);
  }
  return result;
}

}  // namespace driftmix
