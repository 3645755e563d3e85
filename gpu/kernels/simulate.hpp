#pragma once

#include "gpu/kernels/mixture.hpp"

namespace driftmix::gpu {

/// Draws a data set, in double precision so that it has the CPU's rows. A stream is sequential: one thread takes each.
struct Simulate {
  Index n;
  PerTime<Mixture<double>> truth;
  PerTime<RandomStream> streams;
  PerTime<double*> odds;
  double* out;

  DRIFTMIX_PORTABLE void run(const Block& block) {
    block.each(observed_times, [&](Index i) { truth[i].draw(streams[i], n, odds[i], out + i * n * truth[i].d); });
  }
};

}  // namespace driftmix::gpu
