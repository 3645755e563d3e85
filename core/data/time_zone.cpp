#include <algorithm>

#include "core/base/dates.hpp"
#include "core/base/indices.hpp"

namespace driftmix {
namespace {

/// That of the last change for which `has_come` holds, or else the first.
template <class Predicate>
double offset_where(const std::vector<TimeZone::Change>& changes, Predicate has_come) {
  return (std::partition_point(changes.begin() + 1, changes.end(), has_come) - 1)->utc_offset;
}

}  // namespace

std::optional<TimeZone> TimeZone::of(const Vector& dates, const Vector& utc_offsets) {
  constexpr double half_a_year = 182 * seconds_per_day;
  const Vector instants = dates - utc_offsets;
  Indices rows = indices_where(instants.size(), [&](Index row) { return !std::isnan(instants[row]); });
  std::ranges::sort(rows, {}, [&](Index row) { return std::pair(instants[row], utc_offsets[row]); });
  TimeZone zone;
  for (const Index row : rows) {
    if (!zone.changes.empty() && zone.changes.back().utc_offset == utc_offsets[row]) continue;
    const double halves = (instants[row] - instants[rows[0]]) / half_a_year;
    if (static_cast<double>(zone.changes.size()) > 2 + halves) return std::nullopt;
    zone.changes.push_back({zone.changes.empty() ? 0 : instants[row], utc_offsets[row]});
  }
  return zone;
}

double TimeZone::time_of(double date, double utc_offset) const {
  if (changes.empty()) {
    if (std::abs(utc_offset) > 0)
      throw InputError(
          "the time {} has a time zone, and the fitted times had none; give it on their clock, without one",
          format_date(date));
    return date / seconds_per_day;
  }
  if (std::isnan(utc_offset))
    utc_offset = offset_where(changes, [&](const Change& change) { return change.from + change.utc_offset <= date; });
  return (date - utc_offset + changes[0].utc_offset) / seconds_per_day;
}

double TimeZone::date_of(double time) const {
  if (changes.empty()) return time * seconds_per_day;
  const double first = changes[0].utc_offset;
  const auto has_come = [&](const Change& change) { return (change.from + first) / seconds_per_day <= time; };
  return time * seconds_per_day + (offset_where(changes, has_come) - first);
}

}  // namespace driftmix
