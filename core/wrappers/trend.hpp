#pragma once

#include <functional>
#include "core/additive/curves.hpp"
#include "core/data/series.hpp"
#include "core/io/json.hpp"
#include "core/wrappers/warp.hpp"

namespace driftmix {

/// How each value's location and spread go on after the last time. The spread includes the doubt about the location.
class Trend {
 public:
  /// `warps` and then `scaling`, if given, took the original values to those of the fit.
  [[nodiscard]] static Trend of(const LocationScaleFit& fit, const Warps& warps = {}, const Scaling& scaling = {});
  [[nodiscard]] static std::optional<Trend> load(const Json& parent, Index dim);
  void save_in(Json& parent) const { parent["trend"] = saved_; }

  /// The map that restores the last distribution to the one so far `ahead`.
  [[nodiscard]] Scaling operator()(double ahead) const { return map_(ahead); }

 private:
  Trend(Json saved, Index dim);

  Json saved_;
  std::function<Scaling(double ahead)> map_;
};

}  // namespace driftmix
