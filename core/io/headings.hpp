#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Headings as they survive R, janitor, pandas and spreadsheets, which change their case and punctuation.
namespace driftmix {

using Headings = std::vector<std::string>;

/// The letters and digits of a text, in lower case: "Glucose.Value..mg.dL." gives "glucosevaluemgdl". A byte-order mark
/// that R has spelt out is dropped.
[[nodiscard]] std::string squashed(std::string_view text);
/// The words of a heading in lower case, parted at punctuation, digits and the capitals of "PatientID".
[[nodiscard]] std::vector<std::string> words_of(std::string_view heading);

/// Whether a key is one of `patterns`, which are parted by spaces. A `*` at either end of one stands for anything.
[[nodiscard]] bool matches(std::string_view key, std::string_view patterns);
/// The place of the key that matches the earliest of `patterns`.
[[nodiscard]] std::optional<std::size_t> find_key(const std::vector<std::string>& keys, std::string_view patterns);

/// Whether a heading says that its column names people, animals or rows.
[[nodiscard]] bool names_an_id(std::string_view heading);
/// Whether it says that its column holds the codes of categories, such as the sex or the clinic.
[[nodiscard]] bool names_a_code(std::string_view heading);
/// Whether it mentions a time, an age or a visit, as "reaction time" does too.
[[nodiscard]] bool names_a_time(std::string_view heading);
/// Whether it can only mean when a row was seen: "week", "age at visit", "days since dose".
[[nodiscard]] bool says_when(std::string_view heading);

}  // namespace driftmix
