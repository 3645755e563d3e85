#pragma once

#include "methods/drift/bridge.hpp"

namespace driftmix::drift {

/// Random points that a model keeps in place of at most `most_rows` rows of snapshot `i`, so that it holds none of
/// those. The rows are parted into cells of ten or more neighbours, and the points of a cell share only its weight, its
/// mean and its covariance.
[[nodiscard]] Snapshot stand_ins(const Snapshots& data, Index i, Index most_rows, std::uint64_t seed);

}  // namespace driftmix::drift
