#pragma once

#include "core/base/error.hpp"
#include "core/data/columns.hpp"
#include "core/data/lattice.hpp"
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
  Lattices lattices{};           ///< Those of the discrete columns. By default they come from the rows and `support`.
  SharedWork* shared = nullptr;  ///< For fits to the same rows, without notes, whose requests differ only in settings.
};

/// With a lattice in place of the support of each discrete value. A note names a floor or a ceiling that it infers.
[[nodiscard]] FitRequest with_lattices(FitRequest request, const Series& rows, Notes* notes = nullptr);

/// Fits `method` to `data`, inside the wrappers that `request` calls for. Throws InputError for bad options and for
/// data that has no density.
[[nodiscard]] Model fit(const Method& method, const Series& data, const FitRequest& request = {},
                        Notes* notes = nullptr);

}  // namespace driftmix
