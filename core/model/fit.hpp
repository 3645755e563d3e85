#pragma once

#include "core/base/error.hpp"
#include "core/data/columns.hpp"
#include "core/data/support.hpp"
#include "core/model/method.hpp"

namespace driftmix {

class Model;

struct FitRequest {
  Settings settings{};
  std::uint64_t seed = 1;
  std::optional<double> window{};    ///< The width of snapshots, in the units of time.
  Columns columns{};                 ///< Names for messages and outputs; "t" and "x1", "x2", ... by default.
  GivenSupport support{};            ///< Rows exactly on a bound form a point mass.
  std::optional<double> period{};    ///< After which time wraps around. For times of day it is a day.
  std::optional<Measure> measure{};  ///< For a fit whose density is to be compared with those of others.
};

/// Fits `method` to `data`, inside the wrappers that `request` calls for. Throws InputError for bad options and for
/// data that has no density.
[[nodiscard]] Model fit(const Method& method, const Series& data, const FitRequest& request = {},
                        Notes* notes = nullptr);

}  // namespace driftmix
