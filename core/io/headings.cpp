#include "core/io/headings.hpp"

#include <algorithm>

#include "core/base/strings.hpp"

namespace driftmix {
namespace {

bool matches_one(std::string_view key, std::string_view pattern) {
  const bool any_start = pattern.starts_with('*');
  const bool any_end = pattern.ends_with('*');
  if (any_start) pattern.remove_prefix(1);
  if (any_end) pattern.remove_suffix(1);
  if (any_start && any_end) return contains(key, pattern);
  if (any_start) return key.ends_with(pattern);
  return any_end ? key.starts_with(pattern) : key == pattern;
}

/// Takes the first pattern off the list.
std::string_view next_pattern(std::string_view& patterns) {
  const std::string_view pattern = patterns.substr(0, patterns.find(' '));
  patterns.remove_prefix(std::min(pattern.size() + 1, patterns.size()));
  return pattern;
}

}  // namespace

std::string squashed(std::string_view text) {
  std::string key;
  for (const char c : lower(text)) {
    if (is_letter(c) || is_digit(c)) key += c;
  }
  constexpr std::string_view spelt_mark = "xufeff";
  return key.starts_with(spelt_mark) ? key.substr(spelt_mark.size()) : key;
}

std::vector<std::string> words_of(std::string_view heading) {
  std::vector<std::string> words;
  char previous = ' ';
  for (const char c : heading) {
    const bool hump = previous >= 'a' && c <= 'Z';
    if (is_letter(c) && (!is_letter(previous) || hump)) words.emplace_back();
    if (is_letter(c)) words.back() += lower({&c, 1});
    previous = c;
  }
  return words;
}

bool matches(std::string_view key, std::string_view patterns) {
  while (!patterns.empty()) {
    if (matches_one(key, next_pattern(patterns))) return true;
  }
  return false;
}

std::optional<std::size_t> find_key(const std::vector<std::string>& keys, std::string_view patterns) {
  while (!patterns.empty()) {
    const std::string_view pattern = next_pattern(patterns);
    const auto found = std::ranges::find_if(keys, [&](const std::string& key) { return matches_one(key, pattern); });
    if (found != keys.end()) return found - keys.begin();
  }
  return std::nullopt;
}

bool names_an_id(std::string_view heading) {
  constexpr std::string_view owners =
      "subject subj patient participant person individual child animal mouse user record row";
  std::string key = squashed(heading);
  if (matches(key, "id eid pid sid uid mrn seqn usubjid rowname rownames idx nr ptid ptno caseid caseno")) return true;
  const std::vector<std::string> words = words_of(heading);
  if (!words.empty() && (words.front() == "id" || words.back() == "id")) return true;
  for (const std::string_view ending : {"id", "no", "nr", "num", "number", "code"}) {
    if (key.ends_with(ending) && matches(key.substr(0, key.size() - ending.size()), owners)) return true;
  }
  return matches(key, owners);
}

bool names_a_time(std::string_view heading) {
  return std::ranges::any_of(words_of(heading), [](const std::string& word) {
    return matches(word,
                   "t time* date* day* week* wk month* year* yr yrs hour* hr hrs minute* second* age agemo* ageday* "
                   "agey* edad idade visit* period wave "
                   "step epoch quarter cycle session round zeit datum tag woche monat jahr alter fecha jour");
  });
}

bool names_a_code(std::string_view heading) {
  constexpr std::string_view kinds =
      "sex gender male female clinic site centre center hospital group grp arm treatment trt cohort batch fold "
      "region country race ethnicity category stratum zip zipcode postcode geschlecht sexe sexo";
  std::vector<std::string> words = words_of(heading);
  const bool says_code = words.size() > 1 && matches(words.back(), "code no nr number");
  return says_code || (!words.empty() && words.size() <= 2 && matches(words.back(), kinds) &&
                       !matches(words[0], "n num* count* per total"));
}

bool says_when(std::string_view heading) {
  const std::string_view name = heading.substr(0, heading.find_first_of("(["));
  const std::vector<std::string> words = words_of(name);
  const auto is_anchor = [](const std::string& word) {
    return matches(word, "age agemo* ageday* agey* since after post elapsed");
  };
  const auto is_plain = [](const std::string& word) {
    return names_a_time(word) || matches(word, "in of at study follow up followup point no number s h d min sec ms");
  };
  // "hr" is more often a heart rate, "T" a temperature, and "T4" a hormone.
  if (words == std::vector<std::string>{"t"}) return trim(name) == "t";
  return names_a_time(name) && squashed(name) != "hr" &&
         (std::ranges::any_of(words, is_anchor) || std::ranges::all_of(words, is_plain));
}

}  // namespace driftmix
