#pragma once

#include "core/uncertainty/bootstrap.hpp"

// How far a fit can be trusted, as tables. Groups form a first column. Points that have groups go to their own, and
// others to all.
namespace driftmix {

/// Where to give bands or a region: at some times, or at some points.
struct UncertaintyQuery {
  Vector at{};
  Vector p{};                      ///< With `at`, asks for the bands of these quantiles in place of the weights'.
  std::optional<Series> points{};  ///< Asks for the bands of the density, or whether a region holds each.
  double level = 0.95;
  Labels groups{};                   ///< Of the points, for data that has groups.
  std::vector<std::string> given{};  ///< Covariates, as `Model::conditioned` takes them.
};

/// Pointwise bands, as the time, what is estimated, `lower` and `upper`. Throws InputError unless `query` has either
/// times or points. Components that groups share are held fixed in the refits.
[[nodiscard]] Frame bands(const Method& method, const Observations& data, const FitRequest& request,
                          const UncertaintyQuery& query, const BootstrapOptions& options, Notes& notes);

/// A split-conformal region: its intervals at each time as `lower` and `upper`, or the points with `inside`.
[[nodiscard]] Frame region(const Method& method, const Observations& data, const FitRequest& request,
                           const UncertaintyQuery& query, Notes& notes);

}  // namespace driftmix
