#include "core/base/dates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "core/base/strings.hpp"

namespace driftmix {
namespace {

/// Each function takes what it recognises from the front of `rest`.
struct Scanner {
  std::string_view rest;

  struct Number {
    int value = 0;
    int digits = 0;
  };
  Number number(int max_digits) {
    Number result;
    for (; result.digits < max_digits && !rest.empty() && is_digit(rest[0]); ++result.digits) {
      result.value = 10 * result.value + (rest[0] - '0');
      rest.remove_prefix(1);
    }
    return result;
  }
  bool one_of(std::string_view characters) {
    if (rest.empty() || std::ranges::find(characters, rest[0]) == characters.end()) return false;
    rest.remove_prefix(1);
    return true;
  }
  void skip(std::string_view characters) {
    do {
      rest = trim(rest);
    } while (one_of(characters));
  }
  bool word(std::string_view expected) {
    if (rest.empty() || !is_letter(rest[0]) || lower(rest.substr(0, expected.size())) != expected) return false;
    rest.remove_prefix(expected.size());
    return true;
  }
  /// The number, from one, of the English name that is spelt out or cut short here; zero if there is none.
  template <std::size_t Size>
  int name(const std::array<std::string_view, Size>& names) {
    const std::size_t length = std::ranges::find_if_not(rest, is_letter) - rest.begin();
    for (std::size_t i = 0; i < Size && length >= 3; ++i) {
      if (names[i].starts_with(lower(rest.substr(0, length)))) {
        rest.remove_prefix(length);
        return static_cast<int>(i) + 1;
      }
    }
    return 0;
  }
  std::optional<double> clock();
  std::optional<int> zone();
};

std::optional<double> Scanner::clock() {
  Number hour = number(2);
  const bool compact = !rest.empty() && is_digit(rest[0]);
  if (hour.digits == 0) return std::nullopt;
  const Number minute = compact || one_of(":.") ? number(2) : Number{};
  double second = compact || one_of(":.") ? number(2).value : 0;
  if (rest.size() > 1 && is_digit(rest[1]) && one_of(".,")) {
    for (double unit = 0.1; !rest.empty() && is_digit(rest[0]); unit /= 10) second += unit * number(1).value;
  }
  skip("");
  const bool morning = word("am") || word("a.m.");
  const bool evening = !morning && (word("pm") || word("p.m."));
  if (morning || evening) {
    if (hour.value > 12 || minute.digits == 1) return std::nullopt;
    hour.value = hour.value % 12 + (evening ? 12 : 0);
  } else if (minute.digits != 2) {
    return std::nullopt;
  }
  const double total = 3600 * hour.value + 60 * minute.value + second;
  if (minute.value > 59 || second >= 61 || (hour.value > 23 && total > seconds_per_day)) return std::nullopt;
  return total;
}

std::optional<int> Scanner::zone() {
  skip("");
  const bool universal = word("z") || word("utc") || word("gmt");
  const int sign = rest.starts_with('-') ? -1 : 1;
  if (rest.size() < 2 || !is_digit(rest[1]) || !one_of("+-")) return universal ? std::optional(0) : std::nullopt;
  const int hours = number(2).value;
  one_of(":");
  return sign * (3600 * hours + 60 * number(2).value);
}

constexpr std::array<std::string_view, 12> months{"january",   "february", "march",    "april",
                                                  "may",       "june",     "july",     "august",
                                                  "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> weekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                   "friday", "saturday", "sunday"};

/// Reads the three parts of a day into `date`.
bool scan_day(Scanner& scanner, WrittenDate& date) {
  std::array<int, 3> digits{};
  for (int i = 0; i < 3; ++i) {
    if (i > 0 && !scanner.one_of("-/")) scanner.skip(".,");
    const Scanner::Number part = scanner.number(i == 0 ? 8 : 4);
    digits[i] = part.digits;
    date.parts[i] = part.digits > 0 || i == 2 ? part.value : scanner.name(months);
    if (part.digits == 8) {
      date.parts = {part.value / 10000, part.value / 100 % 100, part.value % 100};
      date.order = DateOrder::ymd;
      return scanner.rest.starts_with('T') || scanner.rest.starts_with(' ');  // Alone it is a plain number.
    }
    if (part.digits == 0 && date.parts[i] == 0) return false;
    if (part.digits > 0) (void)(scanner.word("st") || scanner.word("nd") || scanner.word("rd") || scanner.word("th"));
  }
  if (digits[1] > 2 || (digits[0] == 0 && digits[1] == 0)) return false;
  if (digits[0] == 4) {
    date.order = DateOrder::ymd;
    return digits[2] <= 2;
  }
  if (digits[0] == 0) date.order = DateOrder::mdy;
  if (digits[1] == 0) date.order = DateOrder::dmy;
  date.short_year = digits[2] == 2;
  return digits[0] <= 2 && digits[2] % 2 == 0;
}

}  // namespace

std::optional<double> WrittenDate::local_seconds(DateOrder assumed) const {
  const DateOrder used = order.value_or(assumed);
  int year = parts[used == DateOrder::ymd ? 0 : 2];
  const int month = parts[used == DateOrder::mdy ? 0 : 1];
  const int day = parts[static_cast<int>(used)];
  if (short_year) year += year < 69 ? 2000 : 1900;  // As POSIX does.
  if (month > 12 || day > 31) return std::nullopt;
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count()) * seconds_per_day + clock;
}

std::optional<WrittenDate> scan_date(std::string_view text) {
  Scanner scanner{text};
  if (scanner.name(weekdays) > 0) scanner.skip(".,");
  WrittenDate date;
  if (text.size() == 7 && text[4] == '-' && std::ranges::count_if(text, is_digit) == 6) {  // A month, as 2025-03.
    return scan_date(std::string(text) + "-01");
  }
  if (!scan_day(scanner, date)) return std::nullopt;
  scanner.skip("Tt:,_");
  if (scanner.rest.empty()) return date;
  if (scanner.word("at")) scanner.skip("");
  const auto clock = scanner.clock();
  if (!clock) return std::nullopt;
  date.clock = *clock;
  date.utc_offset = scanner.zone();
  return scanner.rest.empty() ? std::optional(date) : std::nullopt;
}

std::optional<double> scan_clock(std::string_view text) {
  Scanner scanner{text};
  const auto clock = scanner.clock();
  return scanner.rest.empty() && contains(text, ":") ? clock : std::nullopt;
}

bool is_serial_date(double days) { return days > 32000 && days < 73000; }

double serial_seconds(double days) {
  constexpr double serial_of_1970 = 25569;
  constexpr double rounding_noise = 0.005;  // In seconds, of a serial number that was saved with few digits.
  const double seconds = (days - serial_of_1970) * seconds_per_day;
  return std::abs(seconds - std::round(seconds)) < rounding_noise ? std::round(seconds) : seconds;
}

std::optional<double> scan_compact_date(std::string_view text) {
  if (text.ends_with(".0")) text.remove_suffix(2);  // As pandas writes a column of whole numbers with gaps.
  if (text.size() != 8 || !std::ranges::all_of(text, is_digit)) return std::nullopt;
  if (!text.starts_with("19") && !text.starts_with("20")) return std::nullopt;
  const int number = Scanner{text}.number(8).value;
  return WrittenDate{.parts = {number / 10000, number / 100 % 100, number % 100}, .order = DateOrder::ymd}
      .local_seconds(DateOrder::ymd);
}

std::string format_date(double seconds) {
  namespace chrono = std::chrono;
  if (!(std::abs(seconds) < 9e11)) return fmt::format("{} days from 1970", seconds / seconds_per_day);
  const chrono::sys_time<chrono::milliseconds> time{chrono::milliseconds(std::llround(seconds * 1000))};
  const auto midnight = chrono::floor<chrono::days>(time);
  const chrono::year_month_day day(midnight);
  const auto clock = (time - midnight).count();
  std::string text = fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}", static_cast<int>(day.year()),
                                 static_cast<unsigned>(day.month()), static_cast<unsigned>(day.day()), clock / 3600000,
                                 clock / 60000 % 60, clock / 1000 % 60);
  return clock % 1000 == 0 ? text : fmt::format("{}.{:03}", text, clock % 1000);
}

std::string format_clock(double seconds) {
  const std::string date = format_date(seconds);
  return date.substr(date.find('T') + 1);
}

void DateOrderVote::add(const WrittenDate& date) {
  if (date.order) return;
  differs_ = differs_ || date.parts[0] != date.parts[1];
  for (const DateOrder order : {DateOrder::dmy, DateOrder::mdy}) {
    const auto i = static_cast<std::size_t>(order);
    const auto now = date.local_seconds(order);
    const auto before = std::exchange(previous_[i], now);
    if (!now) ++misfits_[i];
    if (now && before && std::abs(*now - *before) <= 3600 &&
        std::floor(*now / seconds_per_day) != std::floor(*before / seconds_per_day)) {
      ++midnights_[i];
    }
  }
}

std::optional<DateOrder> DateOrderVote::result() const {
  if (!inferred()) return misfits_[0] <= misfits_[1] ? DateOrder::dmy : DateOrder::mdy;
  if (misfits_[0] > 0) return DateOrder::dmy;  // Reading then stops at the date that fits neither order.
  if ((midnights_[0] > 0) == (midnights_[1] > 0)) return std::nullopt;
  return midnights_[0] > 0 ? DateOrder::dmy : DateOrder::mdy;
}

}  // namespace driftmix
