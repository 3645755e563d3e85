#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace driftmix {

[[nodiscard]] constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
[[nodiscard]] constexpr bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
[[nodiscard]] inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

/// Lower case for ASCII letters; other bytes stay.
[[nodiscard]] std::string lower(std::string_view text);
/// In lower case, also beyond ASCII, and without spaces, unless they part two digits.
[[nodiscard]] std::string folded(std::string_view text);
/// Drops spaces, tabs, and no-break and zero-width spaces from both ends.
[[nodiscard]] std::string_view trim(std::string_view text);
[[nodiscard]] std::vector<std::string> split(std::string_view text, char separator);
/// With an apostrophe in front if a spreadsheet would run it as a formula, or if `unguarded` would change it.
[[nodiscard]] std::string guarded(std::string_view text);
[[nodiscard]] std::string_view unguarded(std::string_view text);
/// A bounded, printable piece of a user's text, for messages.
[[nodiscard]] std::string excerpt(std::string_view text, std::size_t limit = 60);
/// The finite number that `text` spells with a decimal point, whatever the locale.
[[nodiscard]] std::optional<double> to_number(std::string_view text);
/// A hash that is the same on every platform.
[[nodiscard]] std::uint64_t stable_hash(std::string_view text, std::uint64_t seed = 0);

}  // namespace driftmix
