#pragma once

#include "core/data/snapshots.hpp"
#include "core/simd/mmd_kernels.hpp"

namespace driftmix {

/// The snapshots as the kernels in single precision take them. There are none if those would lose too many digits: in
/// over 20 dimensions, or where a row lies over 100 kernel widths from the centre of its snapshot.
[[nodiscard]] std::vector<simd::CentredSample> centred_samples(const Snapshots& data, const Vector& widths);

}  // namespace driftmix
