#include "core/base/strings.hpp"

#include <fast_float/fast_float.h>
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <clocale>
#include <cmath>
#include <cwctype>

namespace driftmix {

std::string lower(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

std::string folded(std::string_view text) {
  static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  std::string key;
  while (!text.empty()) {
    const std::string_view rest = trim(text);
    if (rest.empty()) break;
    if (rest.data() != text.data() && !key.empty() && is_digit(key.back()) && is_digit(rest[0])) key += ' ';
    // The Latin, Greek and Cyrillic letters take two bytes.
    const auto byte = [&](std::size_t place) { return static_cast<unsigned char>(rest[place]); };
    const bool is_pair = unicode != nullptr && rest.size() > 1 && byte(0) >> 5U == 6;
    const wint_t small = is_pair ? towlower_l((byte(0) & 31U) << 6U | (byte(1) & 63U), unicode) : 0;
    key += is_pair ? std::string{static_cast<char>(0xC0U | small >> 6U), static_cast<char>(0x80U | (small & 63U))}
                   : lower(rest.substr(0, 1));
    text = rest.substr(is_pair ? 2 : 1);
  }
  return key;
}

std::string_view trim(std::string_view text) {
  static constexpr std::array<std::string_view, 6> blanks{" ", "\t", "\u00a0", "\u202f", "\u200b", "\ufeff"};
  const auto plain = [](char c) { return c > ' ' && c <= '~'; };
  while (!text.empty() && !(plain(text.front()) && plain(text.back()))) {
    const std::size_t before = text.size();
    for (const std::string_view blank : blanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
    if (text.size() == before) break;
  }
  return text;
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  for (std::size_t begin = 0; begin <= text.size();) {
    const std::size_t end = std::min(text.find(separator, begin), text.size());
    parts.emplace_back(trim(text.substr(begin, end - begin)));
    begin = end + 1;
  }
  return parts;
}

std::string_view unguarded(std::string_view text) {
  const std::size_t start = text.find_first_not_of('\'');
  const bool is_guarded = start > 0 && start != std::string_view::npos && contains("=+-@\t\r", text.substr(start, 1));
  return text.substr(is_guarded ? 1 : 0);
}

std::string guarded(std::string_view text) {
  const std::string with_guard = "'" + std::string(text);
  return unguarded(with_guard) == text && !to_number(text) ? with_guard : std::string(text);
}

std::string excerpt(std::string_view text, std::size_t limit) {
  std::size_t end = std::min(limit, text.size());
  while (end > 0 && end < text.size() && (static_cast<unsigned char>(text[end]) & 0xC0U) == 0x80U) --end;
  std::string result(text.substr(0, end));
  std::ranges::replace_if(
      result, [](unsigned char c) { return c < ' ' || c == 0x7F; }, ' ');
  return end < text.size() ? result + "..." : result;
}

std::optional<double> to_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  if (text.empty()) return std::nullopt;
  double value = 0;
  const char* end = text.data() + text.size();
  const auto result = fast_float::from_chars(text.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::uint64_t stable_hash(std::string_view text, std::uint64_t seed) { return XXH64(text.data(), text.size(), seed); }

}  // namespace driftmix
