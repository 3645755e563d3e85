#include "core/base/durations.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/dates.hpp"
#include "core/base/strings.hpp"

namespace driftmix {
namespace {

struct DurationUnit {
  const char* name;
  std::string_view short_name;
  double days;
};
constexpr std::array<DurationUnit, 7> duration_units{{{"years", "yrs", 365.25},
                                                      {"months", "mos", 365.25 / 12},
                                                      {"weeks", "wks", 7},
                                                      {"days", "d", 1},
                                                      {"hours", "hrs", 1. / 24},
                                                      {"minutes", "mins", 1. / 1440},
                                                      {"seconds", "secs", 1 / seconds_per_day}}};

std::optional<Duration> scan_elapsed_clock(std::string_view text) {
  const std::size_t colon = text.find(':');
  const std::string_view hours = text.substr(0, colon);
  if (hours.empty() || hours.size() > 7 || !std::ranges::all_of(hours, is_digit)) return std::nullopt;
  const std::optional<double> rest = scan_clock("0" + std::string(text.substr(colon)));
  if (!rest || !is_digit(text.back())) return std::nullopt;
  return Duration{to_number(hours).value_or(0) / 24 + *rest / seconds_per_day, 1. / 24};
}

std::string_view take_while(std::string_view& text, bool (*belongs)(char)) {
  const std::string_view taken = text.substr(0, std::ranges::find_if_not(text, belongs) - text.begin());
  text.remove_prefix(taken.size());
  return taken;
}

/// Amounts with units that get ever smaller.
std::optional<Duration> scan_amounts(std::string_view text, bool has_minutes) {
  std::optional<Duration> sum;
  double last_unit = HUGE_VAL;
  while (!text.empty()) {
    const auto amount = to_number(take_while(text, [](char c) { return is_digit(c) || c == '.'; }));
    take_while(text, [](char c) { return c == ' '; });
    const std::string_view word = take_while(text, [](char c) { return is_letter(c); });
    take_while(text, [](char c) { return c == ' ' || c == ','; });
    const std::string_view name = word == "m" && has_minutes ? "min" : word;
    const auto* const unit = std::ranges::find_if(duration_units, [&](const DurationUnit& own) {
      return std::string_view(own.name).starts_with(name) || own.short_name.starts_with(name);
    });
    if (!amount || word.empty() || unit == duration_units.end() || unit->days >= last_unit) return std::nullopt;
    sum = Duration{(sum ? sum->days : 0) + *amount * unit->days, sum ? sum->unit : unit->days};
    last_unit = unit->days;
  }
  return sum;
}

std::optional<Duration> scan_iso_duration(std::string_view text) {
  const std::size_t mark = std::min(text.find('t'), text.size());
  const std::optional<Duration> days = scan_amounts(text.substr(0, mark), false);
  if (mark == text.size()) return days;
  const std::optional<Duration> time = scan_amounts(text.substr(mark + 1), true);
  if (mark == 0 || !time) return time;
  return days ? std::optional(Duration{days->days + time->days, days->unit}) : std::nullopt;
}

}  // namespace

std::optional<Duration> scan_duration(std::string_view text) {
  constexpr std::size_t longest = 60;
  if ((text.starts_with('+') || text.starts_with('-')) && std::ranges::count(text, ':') == 2) {  // No offset from UTC.
    std::optional<Duration> elapsed = scan_elapsed_clock(text.substr(1));
    if (elapsed && text[0] == '-') elapsed->days *= -1;
    return elapsed;
  }
  if (text.size() < 2 || text.size() > longest || !(is_digit(text[0]) || text[0] == '.' || text[0] == 'P'))
    return std::nullopt;
  if (const std::size_t gap = text.rfind(' '); contains(text, " day") && contains(text, ":")) {  // As pandas writes it.
    const std::optional<Duration> days = scan_amounts(text.substr(0, gap), false);
    const std::optional<double> rest = scan_clock(text.substr(gap + 1));
    return days && rest ? std::optional(Duration{days->days + *rest / seconds_per_day, days->unit}) : std::nullopt;
  }
  if (contains(text, ":")) return scan_elapsed_clock(text);
  const std::string plain = lower(text);
  if (plain[0] == 'p') return scan_iso_duration(std::string_view(plain).substr(1));
  const std::optional<Duration> with_months = scan_amounts(plain, false);
  const bool ends_in_seconds = plain.ends_with('s') && is_digit(plain[plain.size() - 2]);
  return with_months && !ends_in_seconds ? with_months : scan_amounts(plain, true);
}

std::string format_elapsed(double seconds) {
  const double length = std::round(1000 * std::abs(seconds)) / 1000;
  return fmt::format("{}{:02.0f}{}", seconds < 0 ? '-' : '+', std::floor(length / 3600),
                     format_clock(std::fmod(length, 3600)).substr(2));
}

std::optional<double> scan_time_of_day(std::string_view text) {
  return scan_clock(text.substr(text.starts_with('+') && std::ranges::count(text, ':') == 2 ? 1 : 0));
}

const char* unit_name(double unit) {
  const auto* const found = std::ranges::find(duration_units, unit, &DurationUnit::days);
  return found == duration_units.end() ? "units" : found->name;
}

}  // namespace driftmix
