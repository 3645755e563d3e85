#pragma once

#include "harness/gpu/kernels/mixture.hpp"

namespace driftmix::gpu {

/// Draws `n` rows from the truth at each of some times. A stream is sequential, so one thread takes each.
template <class T, int Times>
struct Draw {
  Index n;
  std::array<Mixture<T>, Times> truth;
  std::array<RandomStream, Times> streams;
  std::array<double*, Times> odds;
  T* out;

  [[nodiscard]] DRIFTMIX_PORTABLE T* at(Index time) const { return out + time * n * truth[time].d; }

  DRIFTMIX_PORTABLE void run(const Block& block) {
    block.each(Times, [&](Index i) { truth[i].draw(streams[i], n, odds[i], at(i)); });
  }
};

/// A data set, in double precision so that it has the CPU's rows.
struct Simulate : Draw<double, observed_times> {};
/// The points at which all fits to a data set are scored.
struct DrawTruth : Draw<Real, scored_times> {};

}  // namespace driftmix::gpu
