#pragma once

#include "casestudy/read/records.hpp"
#include "casestudy/read/section.hpp"

namespace driftmix::cgm {

/// A time on the wearer's clock, and that clock's offset from UTC.
struct Moment {
  std::int64_t local;
  UtcOffset offset = unknown_offset;
};

/// Reads the times of one file, which are dates, a spreadsheet's days, seconds or milliseconds since 1970, or days from
/// enrolment. `format` and `notes` must outlive it.
class Clock {
 public:
  Clock(const TableFormat& format, Notes& notes) : format_(format), notes_(notes) {}

  /// The time of the row that `section` stands on, or nothing if it has none. Throws InputError for any other cell.
  [[nodiscard]] std::optional<Moment> read(const Section& section);

 private:
  /// What one cell says.
  struct Written {
    double seconds;
    std::optional<int> offset{};
  };
  /// From the column of offsets. A row that lacks one takes its neighbour's.
  [[nodiscard]] std::optional<int> wearers_offset(const Section& section);
  [[nodiscard]] Written written_time(const Section& section, std::size_t column);
  [[nodiscard]] Written stamp(const Section& section, std::size_t column);
  [[nodiscard]] Written numbered_stamp(const Section& section, std::size_t column);
  [[nodiscard]] DateOrder find_order(Section section, std::size_t column);
  void note_once(const Section& section, std::string_view remark);

  const TableFormat& format_;
  Notes& notes_;
  std::optional<DateOrder> order_;
  std::optional<int> last_offset_;
  bool has_seen_offset_ = false;
  std::vector<std::string_view> remarks_;
};

}  // namespace driftmix::cgm
