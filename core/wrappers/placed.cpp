#include "core/wrappers/placed.hpp"

#include <algorithm>
#include <mutex>

#include "core/math/statistics.hpp"
#include "driftmix/estimator.hpp"

namespace driftmix {
namespace {

class Rescaled final : public Distribution {
 public:
  Rescaled(DistributionPtr standard, Scaling scaling) : standard_(std::move(standard)), scaling_(std::move(scaling)) {}
  [[nodiscard]] Index dim() const override { return standard_->dim(); }
  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    return standard_->logpdf(scaling_.standardise(x)).array() - scaling_.spread.array().log().sum();
  }
  [[nodiscard]] Vector cdf(const MatrixView& x) const override { return standard_->cdf(scaling_.standardise(x)); }
  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override {
    return rescaled(marginal(standard_, kept), scaling_.of_values(kept));
  }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override { return scaling_.restore(standard_->sample(n, rng)); }

  /// It is built only when it is asked for, as most questions need no copy of the components.
  [[nodiscard]] const GaussianMixture* gaussian_mixture() const override {
    std::call_once(looked_, [this] {
      if (const GaussianMixture* own = as_mixture(*standard_)) mixture_.emplace(restore(own->groups(), scaling_));
    });
    return mixture_ ? &*mixture_ : nullptr;
  }

 private:
  DistributionPtr standard_;
  Scaling scaling_;
  mutable std::once_flag looked_;
  mutable std::optional<GaussianMixture> mixture_;
};

class Placed final : public Wrapper {
 public:
  Placed(std::string method, Scaling scaling, ProcessPtr standard, std::optional<Trend> trend)
      : Wrapper(std::move(standard)),
        method_(std::move(method)),
        scaling_(std::move(scaling)),
        trend_(std::move(trend)) {}
  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    const Context own = inner_context(context);
    return rescaled(continued(inner().given(own), trend_, own), scaling_);
  }
  [[nodiscard]] bool forecasts() const override { return trend_ || Wrapper::forecasts(); }
  [[nodiscard]] std::optional<Matrix> velocity(const Context& context, const MatrixView& x) const override {
    return restored_velocity(inner(), scaling_, inner_context(context), x);
  }
  [[nodiscard]] std::vector<GaussianGroup> components(double t) const override {
    return restore(Wrapper::components(t), scaling_);
  }
  [[nodiscard]] Json save() const override {
    Json saved{{"kind", "fit"},
               {"method", method_},
               {"range", {scaling_.start, scaling_.end}},
               {"centre", save_vector(scaling_.centre)},
               {"spread", save_vector(scaling_.spread)},
               {"parameters", inner().save()}};
    if (trend_) trend_->save_in(saved);
    return saved;
  }

 private:
  [[nodiscard]] Context inner_context(const Context& context) const override { return scaling_.standardise(context); }

  std::string method_;
  Scaling scaling_;
  std::optional<Trend> trend_;
};

ProcessPtr load_placed(const Json& saved, Index dim) {
  const Method& method = find_method(saved.at("method"));
  expect(method.fit && method.load && dim <= method.max_dim, "a part's method cannot have fitted it");
  const Scaling scaling = load_scaling(saved, saved, dim);
  ProcessPtr placed = place(method.name, scaling, method.load(saved.at("parameters"), dim), Trend::load(saved, dim));
  for (const double t : {scaling.start, scaling.end}) expect_density(*placed->at(t));
  return placed;
}

const WrapperRegistration placed_kind{{"fit", load_placed}};

}  // namespace

DistributionPtr rescaled(DistributionPtr standard, Scaling scaling) {
  if (scaling.centre.isZero(0) && scaling.spread.isOnes(0)) return standard;
  return std::make_shared<Rescaled>(std::move(standard), std::move(scaling));
}

DistributionPtr restore(DistributionPtr standard, const Scaling& scaling) {
  const DistributionPtr owner = rescaled(std::move(standard), scaling);
  const GaussianMixture* mixture = as_mixture(*owner);
  return mixture != nullptr ? DistributionPtr(owner, mixture) : owner;
}

std::vector<GaussianGroup> restore(std::vector<GaussianGroup> standard, const Scaling& scaling) {
  for (GaussianGroup& group : standard) {
    group.means = scaling.restore(group.means);
    group.covariance = scaling.spread.asDiagonal() * group.covariance * scaling.spread.asDiagonal();
  }
  return standard;
}

ProcessPtr place(std::string method, Scaling scaling, ProcessPtr standard, std::optional<Trend> trend) {
  return std::make_shared<Placed>(std::move(method), std::move(scaling), std::move(standard), std::move(trend));
}

DistributionPtr continued(DistributionPtr last, const std::optional<Trend>& trend, const Context& context) {
  return trend && context.ahead > 0 ? restore(std::move(last), (*trend)(context.ahead)) : last;
}

std::optional<Matrix> restored_velocity(const Process& standard, const Scaling& scaling,
                                        const Context& standard_context, const MatrixView& x) {
  std::optional<Matrix> velocity = standard.velocity(standard_context, scaling.standardise(x));
  if (velocity && scaling.end > scaling.start)
    *velocity *= (scaling.spread / (scaling.end - scaling.start)).asDiagonal();
  return velocity;
}

ProcessPtr broad_gaussian(const Matrix& rows) {
  constexpr double widening = 1.5;
  const Index d = rows.cols();
  const Vector ones = Vector::Ones(rows.rows());
  const Vector spread = widening * weighted_covariance(rows, ones).diagonal().cwiseSqrt();
  const std::vector<GaussianGroup> standard{gaussian(1, Vector::Zero(d), Matrix::Identity(d, d))};
  // A kernel estimate of one row is just that, so it is saved as one.
  return place(
      "kde", {0, 1, weighted_mean(rows, ones), (spread.array() > 1e-100).select(spread, 1)},
      std::make_shared<InterpolatedMixtures>(Vector::Zero(1), std::vector<std::vector<GaussianGroup>>{standard}));
}

// It is tried at its own draws, since among many values any other point may be too far out to have a density.
void expect_density(const Distribution& loaded) {
  Rng rng(0, "loading");
  const Matrix draws = loaded.sample(4, rng);
  expect(draws.allFinite() && loaded.logpdf(draws).array().isFinite().any(), "its parameters give no finite density");
}

Scaling load_scaling(const Json& time, const Json& values, Index dim) {
  const Vector range = load_vector(time, "range", 2);
  Scaling scaling{range[0], range[1], load_vector(values, "centre", dim), load_vector(values, "spread", dim)};
  expect(range[0] <= range[1] && std::isfinite(range[1] - range[0]), "the time range is reversed or too wide");
  expect(scaling.spread.minCoeff() > 1e-140 && scaling.spread.maxCoeff() < 1e140, "'spread' is out of range");
  return scaling;
}

}  // namespace driftmix
