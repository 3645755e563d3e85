#include "core/io/result_folder.hpp"

#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"

namespace driftmix {

void save_frames(const Frames& frames, const std::filesystem::path& folder) {
  for (const auto& [name, frame] : frames) write_file(folder / (name + ".csv"), to_csv(frame));
}

void ResultFolder::save(const std::filesystem::path& folder) const {
  save_frames(tables, folder);
  write_file(folder / "provenance.json", dump_json(provenance, 1));
}

}  // namespace driftmix
