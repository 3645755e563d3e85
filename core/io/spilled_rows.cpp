#include "core/io/spilled_rows.hpp"

#include "core/io/csv_writer.hpp"

namespace driftmix {

void SpilledRows::take(const std::string& name, Frame& table) {
  if (!scratch_) scratch_.emplace();
  places_[name].push_back(scratch_->put(to_csv_rows(table)));
  table = Frame(table.names());
}

void SpilledRows::write(const std::string& name, const PieceWriter& writer) const {
  if (!scratch_ || !places_.contains(name)) return;
  for (const Scratch::Place place : places_.at(name)) writer(scratch_->get(place));
}

void save_frames(const Frames& tables, const SpilledRows& spilled, const std::filesystem::path& folder) {
  for (const auto& entry : tables) {
    write_pieces(folder / (entry.first + ".csv"), [&](const PieceWriter& write) {
      write(CsvWriter(entry.second.names()).text());
      spilled.write(entry.first, write);
      write(to_csv_rows(entry.second));
    });
  }
}

}  // namespace driftmix
