#pragma once

#include "core/io/csv_writer.hpp"
#include "harness/sweep/store.hpp"

namespace driftmix {

/// The tables of a store's plan; docs/studies.md describes them.
struct SweepTables {
  Frames tables{};
  Tally tally{};
};
[[nodiscard]] SweepTables sweep_tables(const Store& store);

/// The command that repeats one run.
[[nodiscard]] std::string repeat_command(const Store::Manifest& manifest, const Plan::Batch& batch, Index replicate);

/// Writes them into `out`.
Tally write_tables(const Store& store, const std::filesystem::path& out);

}  // namespace driftmix
