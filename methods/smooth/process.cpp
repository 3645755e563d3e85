#include "methods/smooth/process.hpp"

#include "core/wrappers/placed.hpp"
#include "methods/moving.hpp"

namespace driftmix {
namespace {

class SkewedAtTime final : public Distribution {
 public:
  SkewedAtTime(DistributionPtr symmetric, Vector amounts)
      : symmetric_(std::move(symmetric)), amounts_(std::move(amounts)) {}
  [[nodiscard]] Index dim() const override { return amounts_.size(); }

  [[nodiscard]] Vector logpdf(const MatrixView& z) const override {
    return symmetric_->logpdf(mapped(z, &Skew::operator())) +
           mapped(z, &Skew::slope).array().log().rowwise().sum().matrix();
  }
  [[nodiscard]] Vector cdf(const MatrixView& z) const override { return symmetric_->cdf(mapped(z, &Skew::operator())); }
  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override {
    return std::make_shared<SkewedAtTime>(marginal(symmetric_, kept), amounts_(kept));
  }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    return mapped(symmetric_->sample(n, rng), &Skew::inverse);
  }

 private:
  [[nodiscard]] Vector invert_cdf(const Vector& p) const override {
    return mapped(symmetric_->quantile(p), &Skew::inverse);
  }

  [[nodiscard]] Matrix mapped(const MatrixView& x, double (Skew::*map)(double) const) const {
    return Matrix::NullaryExpr(x.rows(), dim(), [&](Index i, Index j) {
      return (Skew{amounts_[j]}.*map)(std::clamp(x(i, j), -1e100, 1e100));
    });
  }

  DistributionPtr symmetric_;
  Vector amounts_;
};

struct Smooth final : Conditional {
  Spline location;
  Spline log_scale;
  std::optional<Spline> skew;
  std::optional<Spline> variances;
  std::optional<Trend> trend;
  bool has_mixture = false;
  ProcessPtr residual;

  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    const double t = context.t;
    DistributionPtr standard = residual->at(t);
    if (skew) {
      const Vector amounts = (*skew)(t).unaryExpr([](double value) { return Skew::of_predictor(value).amount; });
      standard = std::make_shared<SkewedAtTime>(standard, amounts);
    }
    Scaling scaling{.centre = location(t), .spread = log_scale(t).cwiseMax(-30).cwiseMin(30).array().exp()};
    return continued(rescaled(standard, std::move(scaling)), trend, context);
  }

  [[nodiscard]] bool forecasts() const override { return trend.has_value(); }

  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& context, Index value) const override {
    if (!variances || context.ahead > 0) return std::nullopt;
    return CentileDoubt::of((*variances)(context.t).segment(3 * value, 3), has_mixture ? 1 : 0);
  }

  [[nodiscard]] Json save() const override {
    Json saved{{"location", save_spline(location)},
               {"log_scale", save_spline(log_scale)},
               {"shape", has_mixture ? "mixture" : "symmetric"},
               {"residual", residual->save()}};
    if (skew) saved["skew"] = save_spline(*skew);
    if (variances) saved["variances"] = save_spline(*variances);
    if (trend) trend->save_in(saved);
    return saved;
  }
};

ProcessPtr student_process(const LocationScaleFit& fit) {
  const Vector origin = Vector::Zero(fit.correlation.rows());
  const Matrix mixture = fit.tails.with_trace();
  std::vector<GaussianGroup> parts;
  for (const auto& part : mixture.rowwise()) parts.push_back(gaussian(part[1], origin, part[0] * fit.correlation));
  return std::make_shared<InterpolatedMixtures>(Vector::Zero(1), std::vector<std::vector<GaussianGroup>>{parts});
}

}  // namespace

ProcessPtr smooth_process(const LocationScaleFit& fit, Trend trend, ProcessPtr mixture) {
  const auto process = std::make_shared<Smooth>();
  process->location = fit.location;
  process->log_scale = fit.log_scale;
  if (!fit.skew.coefficients.isZero(0)) process->skew = fit.skew;
  process->variances = fit.variances;
  process->trend = std::move(trend);
  process->has_mixture = mixture != nullptr;
  process->residual = mixture ? std::move(mixture) : student_process(fit);
  return process;
}

ProcessPtr load_smooth_process(const Json& saved, Index dim) {
  const auto process = std::make_shared<Smooth>();
  process->location = load_spline(saved.at("location"), dim);
  process->log_scale = load_spline(saved.at("log_scale"), dim);
  if (saved.contains("skew")) process->skew = load_spline(saved["skew"], dim);
  if (saved.contains("variances")) process->variances = load_spline(saved["variances"], 3 * dim);
  process->trend = Trend::load(saved, dim);
  process->has_mixture = saved.at("shape") == "mixture";
  const auto load_residual = process->has_mixture ? moving_method().load : InterpolatedMixtures::load;
  process->residual = load_residual(saved.at("residual"), dim);
  return process;
}

}  // namespace driftmix
