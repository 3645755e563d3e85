#include "core/wrappers/rounded.hpp"

#include "core/additive/terms/basis_file.hpp"
#include "core/distributions/cell_probability.hpp"
#include "core/wrappers/wrapper.hpp"

namespace driftmix {
namespace {

using Roundings = std::vector<std::optional<Rounding>>;

class RoundedAtTime final : public Distribution {
 public:
  RoundedAtTime(DistributionPtr latent, Roundings roundings)
      : latent_(std::move(latent)), roundings_(std::move(roundings)) {}
  [[nodiscard]] Index dim() const override { return latent_->dim(); }

  /// Counts repeat, so each distinct row is worked out once.
  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    if (std::ranges::none_of(roundings_, [](const auto& own) { return own.has_value(); })) return latent_->logpdf(x);
    Vector logs(x.rows());
    const auto cells = [&](Index i) { return std::vector<double>(x.row(i).begin(), x.row(i).end()); };
    for (const Indices& alike : rows_by(x.rows(), cells)) {
      Support point;
      for (const double cell : x.row(alike[0])) point.push_back({cell, cell});
      logs(alike).setConstant(log_mass(point));
    }
    return logs;
  }

  [[nodiscard]] Vector cdf(const MatrixView& x) const override {
    constexpr double beyond_all = 1e100;
    Matrix upper = x;
    for (Index j = 0; j < dim(); ++j) {
      const std::optional<Rounding>& own = roundings_[j];
      for (Index i = 0; own && i < x.rows(); ++i) {
        const double end =
            x(i, j) < own->lattice.ends.low ? -beyond_all : own->range_of(x(i, j), CellKind::at_most).high;
        upper(i, j) = std::min(end, beyond_all);
      }
    }
    return latent_->cdf(upper);
  }

  [[nodiscard]] double log_mass(const Support& box) const override {
    Support latent = box;
    for (Index j = 0; j < dim(); ++j) {
      const std::optional<Rounding>& own = roundings_[j];
      if (!own) continue;
      const auto [low, high] = box[j];
      if (low == high) {
        if (!own->lattice.holds(low)) return -HUGE_VAL;
        latent[j] = own->range_of(low);
        continue;
      }
      if (high < own->lattice.ends.low || low >= own->lattice.ends.high) return -HUGE_VAL;
      if (std::isfinite(low)) latent[j].low = own->range_of(low, CellKind::above).low;
      if (std::isfinite(high)) latent[j].high = own->range_of(high, CellKind::at_most).high;
    }
    return log_probability(*latent_, latent);
  }

  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override {
    return std::make_shared<RoundedAtTime>(marginal(latent_, kept), entries_at(roundings_, kept));
  }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override { return values_of(latent_->sample(n, rng)); }

 private:
  [[nodiscard]] Vector invert_cdf(const Vector& p) const override { return values_of(latent_->quantile(p)); }

  [[nodiscard]] Matrix values_of(Matrix latent) const {
    for (Index j = 0; j < dim(); ++j) {
      const std::optional<Rounding>& own = roundings_[j];
      for (Index i = 0; own && i < latent.rows(); ++i) latent(i, j) = own->value(latent(i, j));
    }
    return latent;
  }

  DistributionPtr latent_;
  Roundings roundings_;
};

Warps warps_of(const Roundings& roundings) {
  Warps warps;
  for (const std::optional<Rounding>& own : roundings) warps.push_back(own ? own->warp : Warp());
  return warps;
}

/// Its components and its velocity are those of the values before they are rounded.
class Rounded final : public Wrapper {
 public:
  Rounded(ProcessPtr latent, Roundings roundings)
      : Wrapper(unwarp(latent, warps_of(roundings))), latent_(std::move(latent)), roundings_(std::move(roundings)) {}
  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    return std::make_shared<RoundedAtTime>(latent_->given(context), roundings_);
  }

  [[nodiscard]] Json save() const override {
    Json list = Json::array();
    for (const std::optional<Rounding>& own : roundings_)
      list.push_back(own ? Json{{"lattice", save_lattice(own->lattice)}, {"warp", save_warp(own->warp)}} : Json());
    return {{"kind", "rounded"}, {"roundings", list}, {"of", latent_->save()}};
  }

 private:
  ProcessPtr latent_;
  Roundings roundings_;
};

ProcessPtr load_rounded(const Json& saved, Index dim) {
  Roundings roundings;
  for (const Json& own : saved.at("roundings")) {
    roundings.emplace_back();
    if (!own.is_null()) roundings.back() = Rounding{load_lattice(own.at("lattice")), load_warp(own.at("warp"))};
  }
  // Each level would multiply the work.
  expect(count(roundings) == dim && saved.at("of").at("kind") != "rounded",
         "'roundings' has the wrong length, or rounds twice");
  return rounded(load_part(saved.at("of"), dim), roundings);
}

const WrapperRegistration rounded_kind{{"rounded", load_rounded}};

}  // namespace

Interval Rounding::range_of(double x, CellKind cell) const {
  const Interval steps = lattice.range_of(x, cell);
  return {std::isfinite(steps.low) ? warp(steps.low) : steps.low,
          std::isfinite(steps.high) ? warp(steps.high) : steps.high};
}

double Rounding::value(double latent) const {
  return std::clamp(lattice.nearest(warp.inverse(latent)), lattice.ends.low, lattice.ends.high) + 0.0;  // Never -0.
}

ProcessPtr rounded(ProcessPtr latent, Roundings roundings) {
  if (std::ranges::none_of(roundings, [](const auto& own) { return own.has_value(); })) return latent;
  return std::make_shared<Rounded>(std::move(latent), std::move(roundings));
}

Json save_lattice(const Lattice& lattice) {
  return {{"per_unit", lattice.per_unit},
          {"origin", lattice.origin},
          {"step", lattice.step},
          {"ends", save_interval(lattice.ends)}};
}

Lattice load_lattice(const Json& saved) {
  const Lattice lattice{saved.at("per_unit"), saved.at("origin"), saved.at("step"), load_interval(saved.at("ends"))};
  expect(lattice.per_unit >= 1 && lattice.per_unit < 1e9 && lattice.step >= 1 &&
             lattice.step + std::abs(lattice.origin) < 1e16,
         "the steps of a discrete value are out of range");
  return lattice;
}

}  // namespace driftmix
