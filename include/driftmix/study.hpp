#pragma once

// Simulated rows, and studies of methods.
#include "driftmix/model.hpp"
#include "harness/study/study.hpp"
#include "harness/sweep/sweep.hpp"
#include "simulation/scenario.hpp"

// These names are the interface. Any other that the headers above declare is internal.
namespace driftmix::released {
using driftmix::find_scenario;
using driftmix::find_study;
using driftmix::merge;
using driftmix::Scenario;
using driftmix::Shard;
using driftmix::simulate;
using driftmix::Study;
using driftmix::sweep;
using driftmix::sweep_apart;
using driftmix::SweepOptions;
using driftmix::Tally;
}  // namespace driftmix::released
