#pragma once

#include "methods/drift/bridge.hpp"

namespace driftmix::drift {

struct StandIns {
  Snapshot snapshot;
  Indices clusters;  ///< Of each point.
};

/// Random points that a model keeps in place of at most `most_rows` rows of snapshot `i`, so that it holds none of
/// those. The rows are parted into at most so many `clusters`, and those into cells of ten or more neighbours, and the
/// points of a cell share only its weight, its mean and its covariance. With many values, neighbouring cells pool the
/// shape of that.
[[nodiscard]] StandIns stand_ins(const Snapshots& data, Index i, Index most_rows, Index clusters, std::uint64_t seed);

}  // namespace driftmix::drift
