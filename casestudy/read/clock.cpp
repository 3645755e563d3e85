#include "casestudy/read/clock.hpp"

#include <algorithm>

#include "core/base/durations.hpp"
#include "core/base/strings.hpp"
#include "core/io/numbers.hpp"

namespace driftmix::cgm {
namespace {

/// The seconds in a cell such as +02:00, or in a number of hours, minutes, seconds or milliseconds. Zones lie within 14
/// hours of UTC and 15 minutes apart, so the size shows the unit.
std::optional<int> offset_in(std::string_view cell) {
  constexpr double widest = 14 * 3600;
  const bool hours_and_minutes = cell.size() == 5 && (cell.starts_with("+0") || cell.starts_with("-0"));
  const std::optional<double> number = parse_lone_number(cell);
  if (!number || (hours_and_minutes && !contains(cell, "."))) {
    const bool bare = !cell.empty() && is_digit(cell[0]);
    const auto date = scan_date(fmt::format("2000-01-01T00:00 {}{}", bare ? "+" : "", cell));
    return date ? date->utc_offset : std::nullopt;
  }
  for (const double unit : {3600.0, 60.0, 1.0, 1e-3}) {
    if (std::abs(*number * unit) <= widest) return static_cast<int>(std::lround(*number * unit));
  }
  return std::nullopt;
}

bool says_utc(std::string_view heading) { return matches(squashed(heading), "*utc* *zulu* *gmt*"); }

/// SDTM cuts a time short, or writes dashes, where a part of it is unknown. So a date alone is no midnight.
bool is_partial(std::string_view time) {
  const bool is_iso = time.size() == 4 || time.find('-') == 4 || time.starts_with('-');
  const auto has = [&](const char* dashes) { return contains(time, dashes); };
  return is_iso && (!has(":") || std::ranges::any_of(std::array{"--", "T-", ":-"}, has));
}

/// Nightscout's number is right unless a spreadsheet has rounded it. A text without a zone is the wearer's own time.
bool prefers_instant(const Section& section) {
  const std::string_view number = section[section.layout.instant];
  if (!to_number(number)) return false;
  const std::optional<WrittenDate> written = scan_date(section[section.layout.time]);
  return !written || (written->utc_offset && number.find_first_of("Ee") == std::string_view::npos);
}

/// In seconds. Tidepool's deviceTime is its time, plus timezoneOffset, plus this.
double clock_error(const Section& section) {
  constexpr double most_milliseconds = 1e13;
  const Column column = section.layout.clock_error;
  if (!column || is_missing(section[column])) return 0;
  const std::optional<double> milliseconds = parse_lone_number(section[column]);
  if (!milliseconds || std::abs(*milliseconds) > most_milliseconds)
    throw section.error(*column, "is not a number of milliseconds");
  return *milliseconds / 1000;
}

/// Whether a row is one of the last few, none of which starts its time with a digit or holds a date.
bool is_in_foot(Section section, std::size_t column) {
  constexpr int most_rows = 30;
  for (int row = 0; row < most_rows; ++row) {
    const std::string_view cell = section[column];
    if ((!cell.empty() && is_digit(cell[0])) || scan_date(cell)) return false;
    if (!section.next()) return true;
  }
  return false;
}

}  // namespace

void Clock::note_once(const Section& section, std::string_view remark) {
  if (std::ranges::count(remarks_, remark) > 0) return;
  remarks_.push_back(remark);
  notes_.push_back(fmt::format("{}: {}", section.row.name(), remark));
}

std::optional<Moment> Clock::read(const Section& section) {
  constexpr double rounding = 1e-6;
  const Layout& layout = section.layout;
  std::size_t column = is_missing(section[layout.adjusted_time]) ? layout.time : *layout.adjusted_time;
  if (is_missing(section[column]) && layout.offset && layout.spare_time) column = *layout.spare_time;
  if (prefers_instant(section)) column = *layout.instant;
  if (layout.name == "CDISC" && is_partial(section[column])) return std::nullopt;
  if (is_missing(section[column]) || (layout.clock && is_missing(section[layout.clock]))) return std::nullopt;
  if (!is_digit(section[column][0]) && !scan_date(section[column]) &&
      (names_a_statistic(section[column]) || is_in_foot(section, column)))
    return std::nullopt;
  Written time = written_time(section, column);
  if (column == layout.time) time.seconds -= clock_error(section);
  std::optional<int> own_offset = wearers_offset(section);
  if (own_offset.value_or(0) == 0 && (layout.instant || layout.name == "Nightscout")) {
    // There an offset of zero may only mean that the uploader gave none.
    const std::optional<WrittenDate> written = scan_date(section[layout.time]);
    if (written && written->utc_offset.value_or(0) != 0) own_offset = written->utc_offset;
  }
  if (own_offset) {
    if (!time.offset && says_utc(section.headings[column])) time.offset = 0;
    if (time.offset) time.seconds += *own_offset - *time.offset;  // A time without a zone is the wearer's already.
    time.offset = own_offset;
  } else if (time.offset == 0) {
    note_once(section, "times in UTC without the wearer's offset stay in UTC");
  }
  return Moment{static_cast<std::int64_t>(std::floor(time.seconds + rounding)), time.offset.value_or(unknown_offset)};
}

std::optional<int> Clock::wearers_offset(const Section& section) {
  const Column column = section.layout.offset;
  if (!column) return std::nullopt;
  if (!is_missing(section[column])) {
    last_offset_ = offset_in(section[column]);
    // A column called "timezone" may hold names such as Europe/Berlin, which say nothing here.
    if (!last_offset_ && contains(squashed(section.headings[*column]), "offset"))
      throw section.error(*column, "is not an offset from UTC, such as 120 or +02:00");
  } else if (!has_seen_offset_) {
    Section later = section;
    while (is_missing(later[column]) && later.next()) {
    }
    last_offset_ = offset_in(later[column]);
  }
  has_seen_offset_ = true;
  return last_offset_;
}

Clock::Written Clock::written_time(const Section& section, std::size_t column) {
  constexpr double most_days = 1e5;
  const Layout& layout = section.layout;
  const std::optional<double> clock = layout.clock ? scan_time_of_day(section[layout.clock]) : 0.0;
  if (!clock) {
    if (!scan_date(section[layout.clock]) && !(to_number(section[layout.clock]) > most_days))
      throw section.error(*layout.clock, "is not a time of day");
    return stamp(section, *layout.clock);
  }
  if (layout.relative_days) {
    const auto days = to_number(section[column]);
    if (!days || std::abs(*days) > most_days) throw section.error(column, "is not a number of days");
    return {enrolment_time + *days * seconds_per_day + *clock};
  }
  const Written time = stamp(section, column);
  if (!layout.clock) return time;
  return {std::floor(time.seconds / seconds_per_day) * seconds_per_day + *clock};
}

Clock::Written Clock::stamp(const Section& section, std::size_t column) {
  const std::optional<WrittenDate> date = scan_date(section[column]);
  if (!date) return numbered_stamp(section, column);
  if (!date->order && !order_) order_ = find_order(section, column);
  const std::optional<double> local = date->local_seconds(order_.value_or(DateOrder::ymd));
  if (!local) {
    throw section.error(
        column, "is not a date, or not in the order of the others; mend it, or give " + option_name("date_order"));
  }
  return {*local, date->utc_offset};
}

Clock::Written Clock::numbered_stamp(const Section& section, std::size_t column) {
  constexpr double earliest = 6e8;  // In seconds since 1970: from 1989 to 2099.
  constexpr double latest = 4.1e9;
  const std::string_view cell = section[column];
  if (const auto day = scan_compact_date(cell)) return {*day};
  const double number = parse_lone_number(cell).value_or(0);
  if (is_serial_date(number)) {
    note_once(section, "read its times as a spreadsheet's days since 1899-12-30");
    return {std::round(serial_seconds(number))};
  }
  for (const double ticks : {1.0, 1e3, 1e6, 1e9}) {
    if (number / ticks > earliest && number / ticks < latest) return {number / ticks, 0};
  }
  throw section.error(column, "is not a date and time");
}

DateOrder Clock::find_order(Section section, std::size_t column) {
  const CsvReader example = section.row;
  DateOrderVote vote;
  do {
    auto date = scan_date(section[column]);
    if (date && section.layout.clock)
      date->clock = scan_time_of_day(section[section.layout.clock]).value_or(date->clock);
    if (date && !is_missing(section[section.layout.glucose])) vote.add(*date);
  } while (section.row.next());  // Past this section too, as a file has one order.
  return settle_date_order(vote, format_, example, column, section.headings[column], notes_);
}

}  // namespace driftmix::cgm
