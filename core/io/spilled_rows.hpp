#pragma once

#include "core/io/files.hpp"
#include "core/io/scratch.hpp"
#include "driftmix/frame.hpp"

namespace driftmix {

/// The first rows of tables that are too long for memory, as CSV on the disk.
class SpilledRows {
 public:
  /// Leaves `table` with its columns and no rows.
  void take(const std::string& name, Frame& table);
  void write(const std::string& name, const PieceWriter& writer) const;

 private:
  std::optional<Scratch> scratch_;
  std::map<std::string, std::vector<Scratch::Place>> places_;
};

/// Writes each table as NAME.csv, with the rows that were taken from it first.
void save_frames(const Frames& tables, const SpilledRows& spilled, const std::filesystem::path& folder);

}  // namespace driftmix
