#pragma once

#include "harness/sweep/run_table.hpp"
#include "harness/sweep/tables.hpp"

namespace driftmix {

/// Adds the tables of the plan's real data to those of its simulations, and counts their runs.
void add_dataset_tables(const Store& store, SweepTables& result, RunTable& runs);

}  // namespace driftmix
