#include "casestudy/read/repeats.hpp"

#include <algorithm>

#include "casestudy/read/cadence.hpp"

namespace driftmix::cgm {
namespace {

/// A reading with its place on one steady time line.
struct Timed {
  std::int64_t instant;
  Reading reading;
  UtcOffset offset;
};

std::vector<Timed> in_order(const std::vector<Reading>& readings, std::vector<UtcOffset> offsets) {
  offsets.resize(readings.size(), unknown_offset);
  const bool all_known = std::ranges::count(offsets, unknown_offset) == 0;
  std::vector<Timed> timed;
  timed.reserve(readings.size());
  for (std::size_t i = 0; i < readings.size(); ++i)
    timed.push_back({readings[i].time - (all_known ? offsets[i] : 0), readings[i], offsets[i]});
  const auto key = [](const Timed& one) { return std::tuple(one.instant, one.reading.glucose, one.offset); };
  if (!std::ranges::is_sorted(timed, {}, key)) std::ranges::sort(timed, {}, key);
  return timed;
}

/// Whether two clocks that show the same time are at the same instant, as far as is known.
bool may_coincide(const Timed& a, const Timed& b) {
  const bool known = a.offset != unknown_offset && b.offset != unknown_offset;
  return !known || a.instant - a.reading.time != 0 || b.instant - b.reading.time != 0 || a.offset == b.offset;
}

/// Uploaders stamp one reading up to half a step apart. A sensor that samples each minute also repeats its values, but
/// there the next reading is as near.
bool is_copy(const Timed& kept, const Timed& next, std::int64_t until_following) {
  constexpr std::int64_t half_step = 150;
  constexpr std::int64_t nearly_a_step = 285;
  constexpr double rounding_of_mmol = 0.95;
  const std::int64_t lag = next.instant - kept.instant;
  if (lag == 0 || std::abs(next.reading.glucose - kept.reading.glucose) > rounding_of_mmol) return false;
  return lag <= upload_lag || (lag < half_step && lag + until_following >= nearly_a_step);
}

}  // namespace

Clashes order_readings(std::vector<Reading>& readings, std::vector<UtcOffset> offsets) {
  const std::vector<Timed> timed = in_order(readings, std::move(offsets));
  Clashes clashes;
  readings.clear();
  for (std::size_t i = 0, kept = 0; i < timed.size(); ++i) {
    const Timed& one = timed[i];
    const bool comparable = i > 0 && may_coincide(timed[kept], one);
    const bool same_time = comparable && one.instant == timed[kept].instant;
    const std::int64_t before = kept > 0 ? timed[kept].instant - timed[kept - 1].instant : day_seconds;
    const std::int64_t after = i + 1 < timed.size() ? timed[i + 1].instant - one.instant : day_seconds;
    const bool repeat = same_time && one.reading.glucose == timed[kept].reading.glucose;
    if (repeat || (comparable && is_copy(timed[kept], one, std::min(before, after)))) {
      ++(repeat ? clashes.repeats : clashes.copies);
      // An offset of zero may only mean that an uploader gave none.
      if (timed[kept].offset == 0 && one.offset != unknown_offset && one.instant != one.reading.time)
        readings.back().time = timed[kept].instant + one.offset;
      continue;
    }
    clashes.conflicts += same_time ? 1 : 0;
    readings.push_back(one.reading);
    kept = i;
  }
  readings.shrink_to_fit();
  return clashes;
}

}  // namespace driftmix::cgm
