#pragma once

#include "casestudy/read/roster.hpp"
#include "casestudy/read/sources.hpp"
#include "core/io/scratch.hpp"

namespace driftmix::cgm {

/// A trial whose readings wait on the disk, so that memory does not grow with them.
struct StoredTrial {
  /// One subject's readings.
  struct Record {
    Scratch::Place place;
    Index readings = 0;
    std::int64_t first_time = 0;
    std::int64_t last_time = 0;
    std::size_t hash = 0;
    std::string roster_id{};
  };

  Trial trial{};  ///< Its subjects lack their readings.
  std::vector<Record> records{};
  Roster roster{};
  std::unique_ptr<Scratch> scratch = std::make_unique<Scratch>();

  /// Throws InputError for a subject without readings.
  [[nodiscard]] static StoredTrial of(Trial trial);
  /// `read_trial`, for files of any size.
  [[nodiscard]] static StoredTrial read(const TrialFiles& files, const ReadingAids& aids, Notes& notes);

  [[nodiscard]] Record store(const std::vector<Reading>& readings) const;
  [[nodiscard]] Index size() const { return count(records); }
  /// With its readings.
  [[nodiscard]] Subject subject(Index s) const;
  /// Removes subjects, counts their readings as dropped for a `reason`, and returns their ids.
  std::vector<std::string> leave_out(const std::function<bool(const Subject&)>& is_out, const std::string& reason);
};

}  // namespace driftmix::cgm
