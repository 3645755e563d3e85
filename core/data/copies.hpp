#pragma once

#include "driftmix/observations.hpp"

// Equal rows may be different people with the same score, or one person several times: after a join, or by a survey's
// weight. Chance makes rows equal only where their values lie on steps that the rows fill.
namespace driftmix {

/// The rows that are equal in all that was read of them but their weight, in classes.
[[nodiscard]] std::vector<Indices> equal_rows(const Observations& data);

/// Whether far more of these classes stand for several rows than the steps of the values can explain.
[[nodiscard]] bool are_copies(const Series& rows, const std::vector<Indices>& classes);

/// One row for each class, with their total for a relative weight.
[[nodiscard]] Observations merged(const Observations& data, const std::vector<Indices>& classes);

}  // namespace driftmix
