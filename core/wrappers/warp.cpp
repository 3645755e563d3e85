#include "core/wrappers/warp.hpp"

#include <algorithm>

#include <boost/math/tools/roots.hpp>
#include "core/base/error.hpp"
#include "core/base/value_notes.hpp"
#include "core/data/snapshots.hpp"
#include "core/distributions/cell_probability.hpp"
#include "core/math/statistics.hpp"
#include "core/wrappers/wrapper.hpp"

namespace driftmix {
namespace {

constexpr double barrier = 0.01;

/// g(u), and its derivative.
double stretched(const Warp& warp, double u) {
  const double log_u = std::log(u);
  return (warp.power > 0 ? std::expm1(warp.power * log_u) / warp.power : log_u) + barrier * log_u + u / warp.reach;
}
double stretch_slope(const Warp& warp, double u) { return (std::pow(u, warp.power) + barrier) / u + 1 / warp.reach; }

/// The point of a bounded interval at `v` on the whole line: the log of its distance, or its log odds.
double point_at(const Warp& warp, double v) {
  const auto [low, high] = warp.interval;
  if (!std::isfinite(high)) return low + warp.unit * std::exp(v);
  if (!std::isfinite(low)) return high - warp.unit * std::exp(-v);
  return v < 0 ? low + (high - low) / (1 + std::exp(-v)) : high - (high - low) / (1 + std::exp(v));
}

/// The log likelihood of Gaussians with a mean and a variance for each snapshot, after the warp.
double gaussian_profile(const Snapshots& data, Index j, const Warp& warp) {
  constexpr double prior_rows = 5;
  const Vector y = data.rows.x.col(j).unaryExpr(warp);
  const Vector mass = data.masses();
  Vector squares(data.size());
  for (Index i = 0; i < data.size(); ++i) {
    squares[i] = mass[i] * weighted_covariance(y.segment(data.bounds[i], data.length(i)), data.w(i))(0, 0);
  }
  const double pooled = squares.sum() / mass.sum();
  const Vector log_variances = ((squares.array() + prior_rows * pooled) / (mass.array() + prior_rows)).log();
  const Vector log_slopes = data.rows.x.col(j).unaryExpr([&](double x) { return std::log(warp.slope(x)); });
  return log_slopes.dot(data.rows.w) - log_variances.dot(mass) / 2;
}

class UnwarpedAtTime final : public Distribution {
 public:
  UnwarpedAtTime(DistributionPtr inner, Warps warps) : inner_(std::move(inner)), warps_(std::move(warps)) {}
  [[nodiscard]] Index dim() const override { return inner_->dim(); }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    Matrix y = x;
    Vector log_slopes = Vector::Zero(x.rows());
    for (Index j = 0; j < dim(); ++j) {
      const Warp& warp = warps_[j];
      for (Index i = 0; i < x.rows() && warp.interval.is_bounded(); ++i) {
        const bool inside = x(i, j) > warp.interval.low && x(i, j) < warp.interval.high;
        y(i, j) = inside ? warp(x(i, j)) : 0;
        log_slopes[i] += inside ? std::log(std::min(warp.slope(x(i, j)), 1e300)) : -HUGE_VAL;
      }
    }
    return inner_->logpdf(y) + log_slopes;
  }

  [[nodiscard]] Vector cdf(const MatrixView& x) const override {
    constexpr double beyond_all = 1e100;
    Matrix y = x;
    Vector possible = Vector::Ones(x.rows());
    for (Index j = 0; j < dim(); ++j) {
      const Warp& warp = warps_[j];
      for (Index i = 0; i < x.rows(); ++i) {
        if (x(i, j) <= warp.interval.low) possible[i] = 0;
        y(i, j) = x(i, j) > warp.interval.low && x(i, j) < warp.interval.high ? warp(x(i, j)) : beyond_all;
      }
    }
    return inner_->cdf(y).cwiseProduct(possible);
  }

  [[nodiscard]] double log_mass(const Support& box) const override {
    Support warped = box;
    double log_slopes = 0;
    for (Index j = 0; j < dim(); ++j) {
      const Warp& warp = warps_[j];
      const auto [low, high] = box[j];
      if (high <= warp.interval.low || low >= warp.interval.high) return -HUGE_VAL;
      warped[j] = {low > warp.interval.low ? warp(low) : -HUGE_VAL, high < warp.interval.high ? warp(high) : HUGE_VAL};
      if (low == high) log_slopes += std::log(std::min(warp.slope(low), 1e300));
    }
    return log_probability(*inner_, warped) + log_slopes;
  }

  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override {
    return std::make_shared<UnwarpedAtTime>(marginal(inner_, kept), entries_at(warps_, kept));
  }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override { return restored(inner_->sample(n, rng)); }

 private:
  [[nodiscard]] Vector invert_cdf(const Vector& p) const override { return restored(inner_->quantile(p)); }

  [[nodiscard]] Matrix restored(Matrix y) const {
    for (Index j = 0; j < dim(); ++j)
      y.col(j) = y.col(j).unaryExpr([&](double value) { return warps_[j].inverse(value); });
    return y;
  }

  DistributionPtr inner_;
  Warps warps_;
};

class Unwarped final : public Wrapper {
 public:
  Unwarped(ProcessPtr inner, Warps warps) : Wrapper(std::move(inner)), warps_(std::move(warps)) {}
  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    return std::make_shared<UnwarpedAtTime>(inner().given(context), warps_);
  }

  /// A value on or beyond a bound stays there.
  [[nodiscard]] std::optional<Matrix> velocity(const Context& context, const MatrixView& x) const override {
    Matrix warped(x.rows(), x.cols());
    Matrix stretch(x.rows(), x.cols());
    for (Index j = 0; j < x.cols(); ++j) {
      const Warp& warp = warps_[j];
      for (Index i = 0; i < x.rows(); ++i) {
        const bool is_inside = x(i, j) > warp.interval.low && x(i, j) < warp.interval.high;
        warped(i, j) = is_inside ? warp(x(i, j)) : x(i, j) <= warp.interval.low ? -1e100 : 1e100;
        stretch(i, j) = is_inside ? 1 / warp.slope(x(i, j)) : 0;
      }
    }
    std::optional<Matrix> velocity = Wrapper::velocity(context, warped);
    if (velocity) velocity->array() *= stretch.array();
    return velocity;
  }

  /// Each has its median for a mean, and the covariance that the warp's slope there implies.
  [[nodiscard]] std::vector<GaussianGroup> components(double t) const override {
    std::vector<GaussianGroup> groups = Wrapper::components(t);
    for (GaussianGroup& group : groups) {
      Vector stretch(count(warps_));
      for (Index j = 0; j < stretch.size(); ++j) {
        group.means(0, j) = warps_[j].inverse(group.means(0, j));
        stretch[j] = 1 / warps_[j].slope(group.means(0, j));
      }
      group.covariance = stretch.asDiagonal() * group.covariance * stretch.asDiagonal();
    }
    return groups;
  }

  [[nodiscard]] Json save() const override {
    Json list = Json::array();
    for (const Warp& warp : warps_) list.push_back(save_warp(warp));
    return {{"kind", "warped"}, {"warps", list}, {"of", inner().save()}};
  }

 private:
  Warps warps_;
};

const WrapperRegistration warp_kind{
    {"warped", [](const Json& saved, Index dim) { return load_unwarped(saved, dim, load_part(saved.at("of"), dim)); }}};

}  // namespace

Estimator with_warps(Estimator inner, Warps warps) {
  return [inner = std::move(inner), warps = std::move(warps)](FitTask task) -> Fit {
    task.rows = warp_rows(std::move(task.rows), warps).sorted();
    task.support.assign(warps.size(), {});
    const Fit warped = inner(task);
    return {unwarp(warped.process, warps), warped.report};
  };
}

Estimator with_likeliest_warps(Estimator inner) {
  return [inner = std::move(inner)](const FitTask& task) {
    const Warps warps = likeliest_warps(task.rows, task.support);
    note_warps(task, warps);
    return with_warps(inner, warps)(task);
  };
}

void note_warps(const FitTask& task, const Warps& warps) {
  ValueNotes notes(task.notes);
  for (std::size_t j = 0; j < warps.size(); ++j) {
    const std::string& name = task.request.columns.values[j];
    if (warps[j].interval.is_bounded())
      notes.add(name, fmt::format("fitted '{}' after {}", name, transform_name(warps[j].power)));
  }
}

Warp Warp::around(const Vector& values, Interval interval, double power) {
  constexpr double beyond_the_data = 10;
  if (!interval.is_bounded()) return {};
  const Vector distances = (values.array() - interval.low).min(interval.high - values.array());
  const double unit = sample_quantile(distances, 0.5);
  return {interval, power, unit, beyond_the_data * distances.maxCoeff() / unit};
}

double Warp::operator()(double x) const {
  if (!interval.is_bounded()) return x;
  const double from_low = std::isfinite(interval.low) ? stretched(*this, (x - interval.low) / unit) : 0;
  const double from_high = std::isfinite(interval.high) ? stretched(*this, (interval.high - x) / unit) : 0;
  return std::clamp(from_low - from_high, -1e100, 1e100);
}

double Warp::slope(double x) const {
  if (!interval.is_bounded()) return 1;
  const double from_low = std::isfinite(interval.low) ? stretch_slope(*this, (x - interval.low) / unit) : 0;
  const double from_high = std::isfinite(interval.high) ? stretch_slope(*this, (interval.high - x) / unit) : 0;
  return (from_low + from_high) / unit;
}

double Warp::inverse(double y) const {
  static constexpr double furthest = 300;
  if (!interval.is_bounded()) return y;
  const double least = std::nextafter(interval.low, HUGE_VAL);
  const double most = std::nextafter(interval.high, -HUGE_VAL);
  // The search runs on the log scale of `point_at`, shifted so that its relative tolerance is an absolute one.
  const auto point = [&](double shifted) { return std::clamp(point_at(*this, shifted - furthest), least, most); };
  const auto excess_and_slope = [&](double shifted) {
    const double x = point(shifted);
    const double excess = std::clamp((*this)(x)-y, -1e100, 1e100);
    const double x_by_log = 1 / (1 / (x - interval.low) + 1 / (interval.high - x));
    const double longest_step = 1 + std::abs(shifted - furthest);
    return std::pair(excess, std::max(std::abs(excess) / longest_step, slope(x) * x_by_log));
  };
  constexpr int bits = 36;  // The last step doubles them.
  std::uintmax_t most_steps = 200;
  return point(
      boost::math::tools::newton_raphson_iterate(excess_and_slope, furthest, 0.0, 2 * furthest, bits, most_steps));
}

Vector chances_of_warps(const std::vector<WarpEvidence>& fits) {
  const double dependence = std::ranges::min(fits, {}, &WarpEvidence::design_effect).design_effect;
  Vector logs = Vector::NullaryExpr(count(fits),
                                    [&](Index k) { return fits[k].log_likelihood / dependence - fits[k].complexity; });
  logs[1] -= 2;  // Most measures are nearly Gaussian as they are, or as logs.
  return softmax(logs);
}

std::string transform_name(double power) {
  if (power == 1) return "no transform but at the bounds";
  return power == 0 ? "a log transform" : fmt::format("a transform to the power {}", power);
}

Warps warps_of_power(const Series& rows, const Support& support, double power) {
  Warps warps;
  for (Index j = 0; j < rows.dim(); ++j) warps.push_back(Warp::around(rows.x.col(j), support[j], power));
  return warps;
}

Warps likeliest_warps(const Series& sorted, const Support& support) {
  Warps warps = warps_of_power(sorted, support, 1);
  const Snapshots data = group_automatically(sorted);
  for (Index j = 0; j < sorted.dim(); ++j) {
    if (!support[j].is_bounded()) continue;
    Warp candidate = warps[j];
    double best = -HUGE_VAL;
    for (const double power : warp_powers) {
      candidate.power = power;
      const double likelihood = gaussian_profile(data, j, candidate);
      if (!(likelihood > best)) continue;
      best = likelihood;
      warps[j] = candidate;
    }
  }
  return warps;
}

Series warp_rows(Series rows, const Warps& warps) {
  for (Index j = 0; j < rows.dim(); ++j) rows.x.col(j) = rows.x.col(j).unaryExpr(warps[j]);
  return rows;
}

ProcessPtr unwarp(ProcessPtr inner, const Warps& warps) {
  if (std::ranges::none_of(warps, [](const Warp& warp) { return warp.interval.is_bounded(); })) return inner;
  return std::make_shared<Unwarped>(std::move(inner), warps);
}

ProcessPtr load_unwarped(const Json& saved, Index dim, ProcessPtr inner) {
  Warps warps;
  for (const Json& entry : saved.at("warps")) warps.push_back(load_warp(entry));
  expect(count(warps) == dim, "'warps' has the wrong length");
  return unwarp(std::move(inner), warps);
}

Json save_warp(const Warp& warp) {
  return {{"bounds", save_interval(warp.interval)}, {"power", warp.power}, {"unit", warp.unit}, {"reach", warp.reach}};
}

Warp load_warp(const Json& saved) {
  const Warp warp{load_interval(saved.at("bounds")), saved.at("power"), saved.at("unit"), saved.at("reach")};
  expect(warp.power >= 0 && warp.power <= 1 && warp.unit > 1e-140 && warp.unit < 1e140 && warp.reach >= 1,
         "a warp is out of range");
  return warp;
}

Json save_interval(const Interval& interval) {
  Json saved = Json::object();
  if (std::isfinite(interval.low)) saved["low"] = interval.low;
  if (std::isfinite(interval.high)) saved["high"] = interval.high;
  return saved;
}

Interval load_interval(const Json& saved) {
  const Interval interval{saved.value("low", -HUGE_VAL), saved.value("high", HUGE_VAL)};
  const auto is_sound = [](double bound) { return std::isinf(bound) || std::abs(bound) < 1e140; };
  expect(interval.low < interval.high && is_sound(interval.low) && is_sound(interval.high),
         "bounds are reversed or out of range");
  return interval;
}

}  // namespace driftmix
