#pragma once

#include "analysis/queries/uncertainty.hpp"

namespace driftmix {

[[nodiscard]] inline Frame bands(const Method& method, const Series& data, const FitRequest& request,
                                 const UncertaintyQuery& query, const BootstrapOptions& options, Notes& notes) {
  return bands(method, Observations{data}, request, query, options, notes);
}

[[nodiscard]] inline Frame region(const Method& method, const Series& data, const FitRequest& request,
                                  const UncertaintyQuery& query, Notes& notes) {
  return region(method, Observations{data}, request, query, notes);
}

}  // namespace driftmix
