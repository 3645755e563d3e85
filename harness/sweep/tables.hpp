#pragma once

#include "harness/sweep/store.hpp"

namespace driftmix {

struct Tally {
  Index finished = 0;
  Index failed = 0;
  Index pending = 0;
};

/// Writes the tables of a store's plan into `out`; docs/studies.md describes them.
Tally write_tables(const Store& store, const std::filesystem::path& out);

}  // namespace driftmix
