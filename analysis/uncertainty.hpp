#pragma once

#include "core/data/labels.hpp"
#include "core/uncertainty/bootstrap.hpp"

// How far a fit can be trusted, as tables.
namespace driftmix {

/// Where to give bands or a region: at some times, or at some points.
struct UncertaintyQuery {
  Vector at{};
  Vector p{};                      ///< With `at`, asks for the bands of these quantiles in place of the weights'.
  std::optional<Series> points{};  ///< Asks for the bands of the density, or whether a region holds each.
  double level = 0.95;
  Labels groups{};  ///< Of the points, for data that has groups.
};

/// Bootstrap bands, as the time, what is estimated, `lower` and `upper`. Throws InputError unless `query` has either
/// times or points.
[[nodiscard]] Frame bands(const Method& method, const Series& data, const FitRequest& request,
                          const UncertaintyQuery& query, const BootstrapOptions& options, Notes& notes);

/// A split-conformal region: its intervals at each time as `lower` and `upper`, or the points with `inside`.
[[nodiscard]] Frame region(const Method& method, const Series& data, const FitRequest& request,
                           const UncertaintyQuery& query, Notes& notes);

}  // namespace driftmix
