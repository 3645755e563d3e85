#pragma once

#include "core/model/model.hpp"
#include "core/model/wrappers/placed.hpp"
#include "core/model/wrappers/warp.hpp"

namespace driftmix {

using Interior = FitTask;

[[nodiscard]] inline Fit fit_warped(const Method& method, const Series& rows, const Warps& warps,
                                    const FitRequest& request, Notes* notes = nullptr) {
  return with_warps(standardised(method), warps)({rows, Support(rows.dim()), request, notes});
}

}  // namespace driftmix
