#include "core/distributions/student.hpp"

#include <boost/math/distributions/students_t.hpp>

#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

constexpr double table_step = 0.04;

/// Hermite's cubic over [0, 1]. Its slopes are capped so that it rises, and beyond one it is straight.
double rising_cubic(double u, double from, double to, double first_slope, double last_slope) {
  const double rise = to - from;
  if (u > 1) return from + u * rise;
  const double first = std::min(first_slope, 3 * rise) - rise;
  const double last = std::min(last_slope, 3 * rise) - rise;
  return from + u * rise + u * (1 - u) * ((1 - u) * first - u * last);
}

class TracedResidual final : public Distribution {
 public:
  explicit TracedResidual(const Matrix& mixture)
      : sharpness_(mixture.col(0).array().rsqrt()),
        weights_(mixture.col(1)),
        log_peaks_((weights_ * sharpness_).log() - log_root_two_pi),
        table_([this](double x) { return below(-x); }, [this](double x) { return std::exp(log_density(x)); }) {}
  [[nodiscard]] Index dim() const override { return 1; }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    return x.col(0).unaryExpr([this](double own) { return log_density(own); });
  }
  [[nodiscard]] Vector cdf(const MatrixView& x) const override {
    return x.col(0).unaryExpr([this](double own) { return own > 0 ? 1 - below(-own) : below(own); });
  }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    return Vector::NullaryExpr(n, [&] { return table_.value(rng.normal()); });
  }

 private:
  [[nodiscard]] Vector invert_cdf(const Vector& p) const override {
    return p.unaryExpr([this](double level) { return table_.value(normal_quantile(level)); });
  }

  [[nodiscard]] double below(double x) const {
    return (sharpness_.unaryExpr([x](double own) { return normal_cdf(x * own); }) * weights_).sum();
  }

  [[nodiscard]] double log_density(double x) const {
    const auto logs = log_peaks_ - (x * sharpness_).square() / 2;
    const double largest = logs.maxCoeff();
    return std::isfinite(largest) ? largest + std::log((logs - largest).max(-50).exp().sum()) : largest;
  }

  Eigen::ArrayXd sharpness_;
  Eigen::ArrayXd weights_;
  Eigen::ArrayXd log_peaks_;
  ScoreTable table_;
};

}  // namespace

ScoreTable::ScoreTable(const std::function<double(double)>& above, const std::function<double(double)>& density) {
  for (Index k = 0; k == 0 || scores_.back() <= furthest; ++k) {
    const double place = static_cast<double>(k) * table_step;
    const double x = std::sinh(place);
    const double z = k == 0 ? 0 : std::max(-normal_quantile(above(x)), std::nextafter(scores_.back(), HUGE_VAL));
    scores_.push_back(z);
    rises_.push_back(density(x) * std::exp(z * z / 2 + log_root_two_pi) * std::cosh(place) * table_step);
  }
}

double ScoreTable::score(double x) const {
  const double place = std::log(std::abs(x) + std::sqrt(1 + x * x)) / table_step;
  const auto k = static_cast<std::size_t>(std::min(place, static_cast<double>(scores_.size() - 2)));
  const double z = rising_cubic(place - static_cast<double>(k), scores_[k], scores_[k + 1], rises_[k], rises_[k + 1]);
  return std::copysign(z, x);
}

double ScoreTable::value(double z) const {
  constexpr double longest = 200;  // An inverse sinh, whose value still has a square.
  const Index k = std::upper_bound(scores_.begin() + 1, scores_.end() - 1, std::abs(z)) - scores_.begin() - 1;
  const double width = scores_[k + 1] - scores_[k];
  const double share = rising_cubic((std::abs(z) - scores_[k]) / width, 0, 1, width / rises_[k], width / rises_[k + 1]);
  const double growth = std::exp(std::min((static_cast<double>(k) + share) * table_step, longest));
  return std::copysign((growth - 1 / growth) / 2, z);
}

StudentFamily::StudentFamily(double heaviness) : heaviness_(heaviness) {
  using Plain = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  if (Tails{heaviness}.is_gaussian()) return;
  const boost::math::students_t_distribution<double, Plain> student(1 / heaviness);
  table_.emplace([&](double x) { return cdf(student, -x); }, [&](double x) { return pdf(student, x); });
}

double StudentFamily::score(double x) const { return table_ && std::isfinite(x) ? table_->score(x) : x; }
double StudentFamily::value(double z) const { return table_ && std::isfinite(z) ? table_->value(z) : z; }

Matrix StudentFamily::values(const MatrixView& z) const {
  return z.unaryExpr([this](double own) { return value(own); });
}

double StudentFamily::log_density(double square, Index dim) const {
  return Tails{heaviness_, dim}.log_densities(Eigen::ArrayXd::Constant(1, square))[0];
}

Matrix StudentFamily::log_slopes(const MatrixView& z, const MatrixView& x) const {
  const Eigen::ArrayXd of_values = Tails{heaviness_}.log_densities(x.array().square().reshaped());
  return -z.array().square() / 2 - log_root_two_pi - of_values.reshaped(x.rows(), x.cols());
}

DistributionPtr residual_distribution(Tails tails) { return std::make_shared<TracedResidual>(tails.with_trace()); }

}  // namespace driftmix
