#include "core/wrappers/adjusted.hpp"

#include "core/additive/terms/basis_file.hpp"
#include "core/distributions/student.hpp"
#include "core/math/statistics.hpp"
#include "core/wrappers/average.hpp"
#include "core/wrappers/placed.hpp"

namespace driftmix {
namespace {

/// Where one value lies in a context and at the baseline, in standard units.
struct Transfer {
  Placement own;
  Placement baseline;
  double effect_doubt;  ///< The variance that the effects' errors add to the location, over the scale's square.
  Vector variances;     ///< As `CentileDoubt` takes them.
};

Transfer transfer_of(const Adjustment& value, const AdditiveBasis& basis, const SparseRow& row) {
  constexpr double most_doubt = 0.5;  // Beyond it, the Gaussian posterior is no guide.
  const AdditiveFunction::Value m = value.location.at(basis, row);
  const AdditiveFunction::Value v = value.log_scale.at(basis, row);
  const AdditiveFunction::Value s = value.skew.at(basis, row);
  const Placement own = Placement::of_predictors(m.mean, v.mean, s.mean);
  const double square = own.scale * own.scale;
  return {own, Placement::of_predictors(m.baseline, v.baseline, s.baseline),
          std::min(std::min(m.variance, m.effect_variance) / square, most_doubt),
          to_vector({m.variance / square, v.variance, s.variance * Skew::bend_of_score * Skew::bend_of_score})};
}

Placement in_units_of(const Adjustment& value, Placement standard) {
  return {value.centre + value.spread * standard.location, value.spread * standard.scale, standard.skew};
}

using Placements = std::vector<Placement>;

Matrix carried(const MatrixView& x, const Placements& from, const Placements& to) {
  return Matrix::NullaryExpr(x.rows(), x.cols(),
                             [&](Index i, Index j) { return to[j].value(from[j].residual(x(i, j))); });
}

/// The derivatives of `carried`, which takes `x` to `y`.
Matrix slopes_of(const MatrixView& x, const Matrix& y, const Placements& from, const Placements& to) {
  return Matrix::NullaryExpr(x.rows(), x.cols(),
                             [&](Index i, Index j) { return from[j].slope(x(i, j)) / to[j].slope(y(i, j)); });
}

/// A distribution of values that are placed as `from`, moved to `to`.
class Moved final : public Distribution {
 public:
  Moved(DistributionPtr inner, Placements from, Placements to)
      : inner_(std::move(inner)), from_(std::move(from)), to_(std::move(to)) {}
  [[nodiscard]] Index dim() const override { return inner_->dim(); }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    const Matrix y = carried(x, to_, from_);
    return inner_->logpdf(y) + slopes_of(x, y, to_, from_).array().log().rowwise().sum().matrix();
  }
  [[nodiscard]] Vector cdf(const MatrixView& x) const override { return inner_->cdf(carried(x, to_, from_)); }
  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override {
    return std::make_shared<Moved>(marginal(inner_, kept), entries_at(from_, kept), entries_at(to_, kept));
  }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override { return carried(inner_->sample(n, rng), from_, to_); }

 private:
  [[nodiscard]] Vector invert_cdf(const Vector& p) const override { return carried(inner_->quantile(p), from_, to_); }

  DistributionPtr inner_;
  Placements from_;
  Placements to_;
};

/// The mixture of one value's distributions over a Gaussian shift with this deviation.
DistributionPtr blurred(const DistributionPtr& inner, const Placement& from, Placement to, double deviation) {
  const Vector steps = Vector::LinSpaced(15, -3.5, 3.5);
  const double variance = to.scale * to.scale + deviation * deviation;
  to.scale = std::max(to.scale, deviation / 2);  // So that neighbouring steps overlap.
  const double rest = std::sqrt(variance - to.scale * to.scale);
  std::vector<DistributionPtr> parts;
  for (const double step : steps) {
    const Placement shifted{to.location + step * rest, to.scale, to.skew};
    parts.push_back(std::make_shared<Moved>(inner, std::vector{from}, std::vector{shifted}));
  }
  return average(parts, softmax(-steps.cwiseAbs2() / 2));
}

/// Its components are those at the baseline.
class Adjusted : public Wrapper {
 public:
  Adjusted(ProcessPtr baseline, Adjustments adjustments) : Wrapper(std::move(baseline)), all_(std::move(adjustments)) {}

  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    constexpr double slight = 0.4;  // A shift of fewer scales changes the width, but hardly the shape.
    const DistributionPtr baseline = inner().given(context);
    auto [from, to, unknown] = move_in(context);
    if (baseline->dim() == 1 && unknown[0] > slight * to[0].scale) return blurred(baseline, from[0], to[0], unknown[0]);
    for (Index j = 0; j < count(to); ++j) to[j].scale = std::hypot(to[j].scale, unknown[j]);
    return std::make_shared<Moved>(baseline, from, to);
  }

  /// A point moves with its image at the baseline, and with the changes of the covariates' effects.
  [[nodiscard]] std::optional<Matrix> velocity(const Context& context, const MatrixView& x) const override {
    constexpr double step = 1e-5;  // Of a central difference in time.
    const Move now = move_in(context);
    const Matrix images = carried(x, now.to, now.from);
    std::optional<Matrix> velocity = Wrapper::velocity(context, images);
    if (!velocity) return velocity;
    velocity->array() /= slopes_of(x, images, now.to, now.from).array();
    const auto move_at = [&](double time) {
      Context own = context.at(std::min(time, 1.0));
      own.ahead = time - own.t;
      return move_in(own);
    };
    const double time = context.t + context.ahead;
    const Interval times{std::max(time - step, 0.0), context.ahead > 0 ? time + step : std::min(time + step, 1.0)};
    const Move before = move_at(times.low);
    const Move after = move_at(times.high);
    *velocity +=
        (carried(images, after.from, after.to) - carried(images, before.from, before.to)) / (times.high - times.low);
    return velocity;
  }

  /// The baseline's own doubt takes the adjusted values as exact, so it is only a floor.
  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& context, Index value) const override {
    const std::optional<CentileDoubt> least = Wrapper::doubt(context, value);
    if (!least) return std::nullopt;
    const Vector floor = to_vector({least->location, least->scale, least->skew});
    return CentileDoubt::of(variances_of(all_.values[value], context).cwiseMax(floor), least->free_share);
  }

  [[nodiscard]] std::optional<Vector> location_errors(const Context& context) const override {
    return Vector::NullaryExpr(count(all_.values),
                               [&](Index j) { return std::sqrt(variances_of(all_.values[j], context)[0]); });
  }

  [[nodiscard]] Json save() const override {
    Json saved = save_adjustments();
    saved["of"] = inner().save();
    return saved;
  }

 protected:
  [[nodiscard]] const Adjustment& adjustment(Index value) const { return all_.values[value]; }

  [[nodiscard]] Json save_adjustments() const {
    Json saved{{"kind", "adjusted"}, {"basis", save_basis(all_.basis)}};
    for (const Adjustment& value : all_.values) {
      saved["values"].push_back({{"name", value.name},
                                 {"units", {value.centre, value.spread}},
                                 {"location", save_function(value.location, all_.basis)},
                                 {"log_scale", save_function(value.log_scale, all_.basis)},
                                 {"skew", save_function(value.skew, all_.basis)},
                                 {"among_sites", save_vector(value.among_sites)}});
    }
    if (all_.site) saved.update({{"site", *all_.site}, {"site_rows", save_vector(all_.site_rows)}});
    return saved;
  }

  /// From the baseline to a context.
  struct Move {
    Placements from;
    Placements to;
    std::vector<double> unknown;  ///< The standard deviation of each location at a site that was not fitted.
  };

  [[nodiscard]] Move move_in(const Context& context) const {
    const SparseRow row = row_of(context);
    Move move;
    for (const Adjustment& value : all_.values) {
      Transfer transfer = transfer_of(value, all_.basis, row);
      transfer.own.scale *= std::sqrt(1 + transfer.effect_doubt);
      if (context.ahead > 0) continue_effects(transfer.own, value, context);
      move.unknown.push_back(value.spread * move_to_site(transfer.own, value, context));
      move.from.push_back(in_units_of(value, transfer.baseline));
      move.to.push_back(in_units_of(value, transfer.own));
    }
    return move;
  }

  [[nodiscard]] Vector variances_of(const Adjustment& value, const Context& context) const {
    Transfer transfer = transfer_of(value, all_.basis, row_of(context));
    if (!context.site_effects || !context.site_effects->contains(value.name)) return transfer.variances;
    const double unknown = move_to_site(transfer.own, value, context);
    transfer.variances[0] += std::pow(unknown / transfer.own.scale, 2);
    transfer.variances[1] += std::pow(value.among_sites[3], 2) * context.site_effects->at(value.name).variance[2];
    return transfer.variances;
  }

 private:
  /// The covariates' effect on the location goes on at its late slope. As far as that has been changing, it dies away
  /// and is in doubt.
  void continue_effects(Placement& place, const Adjustment& value, const Context& context) const {
    constexpr double stretch = 0.35;
    const auto effect = [&](double t) { return value.location.at(all_.basis, row_of(context.at(t))); };
    const auto size = [&](double t) { return effect(t).mean - effect(t).baseline; };
    const double slope = (size(1) - size(1 - stretch)) / stretch;
    const double change = std::abs(slope - (size(1 - stretch) - size(1 - 2 * stretch)) / stretch);
    const double memory = std::clamp(stretch * std::abs(slope) / std::max(change, 1e-100), stretch, 1e6);
    const double slope_variance = change * change + 4 * effect(1).effect_variance;
    place.location -= slope * memory * std::expm1(-context.ahead / memory);
    place.scale = std::sqrt(place.scale * place.scale + slope_variance * context.ahead * context.ahead);
  }

  [[nodiscard]] bool is_new_site(const Context& context) const {
    if (!all_.site || *all_.site >= context.covariates.size()) return false;
    return !Extent{.rows = all_.site_rows}.holds(context.covariates[*all_.site]);
  }

  [[nodiscard]] SparseRow row_of(Context context) const {
    if (all_.site && is_new_site(context)) context.covariates[*all_.site] = new_site;
    return all_.basis.at(context);
  }

  /// At a site that was not fitted, it applies what is known of that. Returns the deviation that the location is left
  /// with.
  double move_to_site(Placement& place, const Adjustment& value, const Context& context) const {
    if (!is_new_site(context)) return 0;
    const bool is_known = context.site_effects && context.site_effects->contains(value.name);
    const SiteEffect effect = is_known ? context.site_effects->at(value.name) : SiteEffect();
    const Eigen::Vector4d& among = value.among_sites;
    const Eigen::Array3d deviations(among[0], std::lerp(among[1], among[2], context.t), among[3]);
    const Eigen::Array3d means = deviations * effect.mean.array();
    const Eigen::Array3d variances = deviations.square() * effect.variance.array();
    place.location += means[0] + means[1];
    place.scale *= std::exp(std::clamp(means[2] + variances[2], -10.0, 10.0));
    return std::sqrt(variances[0] + variances[1]);
  }

  Adjustments all_;
};

/// One value, whose baseline is the regression's own.
class RegressionAlone final : public Adjusted {
 public:
  RegressionAlone(Adjustments adjustments, Tails tails, Trend trend)
      : Adjusted(nullptr, std::move(adjustments)),
        tails_(tails),
        trend_(std::move(trend)),
        residual_(residual_distribution(tails)) {}

  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    const Placements as_it_is{{0, 1, {0}}};
    auto [from, to, unknown] = move_in(context);
    to[0].scale = std::hypot(to[0].scale, unknown[0]);
    if (context.ahead <= 0) return std::make_shared<Moved>(residual_, as_it_is, to);
    const Adjustment& value = adjustment(0);
    Scaling onwards = trend_(context.ahead);  // It is in standard units.
    onwards.centre.array() = value.spread * onwards.centre.array() + value.centre * (1 - onwards.spread.array());
    return std::make_shared<Moved>(rescaled(std::make_shared<Moved>(residual_, as_it_is, from), onwards), from, to);
  }

  [[nodiscard]] bool forecasts() const override { return true; }

  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& context, Index value) const override {
    if (context.ahead > 0) return std::nullopt;
    return CentileDoubt::of(variances_of(adjustment(value), context), 0);
  }

  [[nodiscard]] Json save() const override {
    Json saved = save_adjustments();
    saved["heaviness"] = tails_.heaviness;
    trend_.save_in(saved);
    return saved;
  }

 private:
  Tails tails_;
  Trend trend_;
  DistributionPtr residual_;
};

ProcessPtr load_adjusted(const Json& saved, Index dim) {
  Adjustments all{load_basis(saved.at("basis"))};
  expect(count(saved.at("values")) == dim, "'values' has the wrong length");
  for (const Json& value : saved["values"]) {
    const Vector units = load_vector(value, "units", 2);
    const Vector among_sites = load_vector(value, "among_sites", 4);
    expect(std::abs(units[0]) < 1e150 && units[1] > 1e-140 && units[1] < 1e140 && among_sites.norm() < 1e30,
           "an adjustment is out of range");
    const auto function = [&](const char* key) { return load_function(value.at(key), all.basis); };
    all.values.push_back({value.at("name"), units[0], units[1], function("location"), function("log_scale"),
                          function("skew"), among_sites});
  }
  if (saved.contains("site")) {
    all.site = load_integer(saved, "site", 0, most_covariates - 1);
    all.site_rows = load_vector(saved, "site_rows");
  }
  if (!saved.contains("of")) {
    const Tails tails{saved.at("heaviness")};
    expect(dim == 1 && tails.heaviness >= 0 && tails.heaviness <= 1, "a regression's tails are out of range");
    return regression_alone(std::move(all), tails, Trend::load(saved, dim).value());
  }
  // Each level would multiply the work.
  expect(saved["of"].at("kind") != "adjusted", "values are adjusted twice");
  return adjusted(load_part(saved["of"], dim), std::move(all));
}

const WrapperRegistration adjusted_kind{{"adjusted", load_adjusted}};

}  // namespace

double Adjustment::at_baseline(const AdditiveBasis& basis, const SparseRow& row, double x) const {
  Transfer transfer = transfer_of(*this, basis, row);
  transfer.own.scale *= std::sqrt(1 - transfer.effect_doubt);
  return transfer.baseline.value(transfer.own.residual(x));
}

ProcessPtr regression_alone(Adjustments adjustments, Tails tails, Trend trend) {
  return std::make_shared<RegressionAlone>(std::move(adjustments), tails, std::move(trend));
}

ProcessPtr adjusted(ProcessPtr baseline, Adjustments adjustments) {
  return std::make_shared<Adjusted>(std::move(baseline), std::move(adjustments));
}

}  // namespace driftmix
