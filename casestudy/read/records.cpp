#include "casestudy/read/records.hpp"

namespace driftmix::cgm {

void FileContent::add(const std::string& id, std::span<const Reading> more, std::span<const UtcOffset> their_offsets) {
  std::vector<Reading>& own = readings[id];
  if (!their_offsets.empty()) {
    std::vector<UtcOffset>& own_offsets = offsets[id];
    own_offsets.resize(own.size(), unknown_offset);
    own_offsets.insert(own_offsets.end(), their_offsets.begin(), their_offsets.end());
  }
  own.insert(own.end(), more.begin(), more.end());
}

std::span<const UtcOffset> FileContent::offsets_of(const std::string& id) const {
  if (!offsets.contains(id)) return {};
  return offsets.at(id);
}

void FileContent::absorb(const FileContent& other) {
  rows += other.rows;
  for (const auto& [reason, number] : other.dropped) dropped[reason] += number;
  for (const auto& [id, more] : other.readings) add(id, more, other.offsets_of(id));
  millimolar.insert(other.millimolar.begin(), other.millimolar.end());
  names.insert(other.names.begin(), other.names.end());
}

void FileContent::drop_readings(const std::string& reason) {
  for (const auto& entry : readings) dropped[reason] += count(entry.second);
  readings.clear();
  offsets.clear();
}

}  // namespace driftmix::cgm
