#include "core/base/flags.hpp"

#include <algorithm>
#include <charconv>

#include "core/base/strings.hpp"

namespace driftmix {
namespace {

double flag_number(const std::string& name, const std::string& word) {
  if (const auto number = to_number(trim(word))) return *number;
  throw InputError("{} takes numbers, and '{}' is not a finite one", option_name(name), excerpt(word));
}

template <class Integer>
Integer flag_integer(const std::string& name, const std::string& word, Integer min, Integer max) {
  Integer value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error == std::errc() && end == word.data() + word.size() && value >= min && value <= max) return value;
  const bool unlimited = max == std::numeric_limits<Integer>::max();
  throw InputError("{} must be {}, as a whole number, not '{}'", option_name(name),
                   unlimited ? fmt::format("at least {}", min) : fmt::format("from {} to {}", min, max), excerpt(word));
}

}  // namespace

Flags& Flags::add(Flag flag) {
  flags_.push_back(std::move(flag));
  return *this;
}

Flags& Flags::option(const std::string& name, std::string& value, const std::string& help) {
  return add({name, help, Flag::Form::word, "TEXT", value, [&value](const std::string& word) { value = word; }});
}

Flags& Flags::option(const std::string& name, std::vector<std::string>& values, const std::string& help) {
  return add({name, help, Flag::Form::list, "A,B", "", [&values](const std::string& word) { values.push_back(word); }});
}

Flags& Flags::option(const std::string& name, double& value, const std::string& help) {
  const auto take = [name, &value](const std::string& word) { value = flag_number(name, word); };
  return add({name, help, Flag::Form::word, "FLOAT", fmt::format("{}", value), take});
}

Flags& Flags::option(const std::string& name, std::optional<double>& value, const std::string& help) {
  const auto take = [name, &value](const std::string& word) { value = flag_number(name, word); };
  return add({name, help, Flag::Form::word, "FLOAT", "", take});
}

Flags& Flags::option(const std::string& name, std::vector<double>& values, const std::string& help) {
  const auto take = [name, &values](const std::string& word) { values.push_back(flag_number(name, word)); };
  return add({name, help, Flag::Form::list, "A,B", "", take});
}

Flags& Flags::option(const std::string& name, Index& value, const std::string& help, Index min, Index max) {
  const auto take = [=, &value](const std::string& word) { value = flag_integer(name, word, min, max); };
  return add({name, help, Flag::Form::word, "N", value >= min ? std::to_string(value) : "", take});
}

Flags& Flags::option(const std::string& name, std::optional<Index>& value, const std::string& help, Index min,
                     Index max) {
  const auto take = [=, &value](const std::string& word) { value = flag_integer(name, word, min, max); };
  return add({name, help, Flag::Form::word, "N", "", take});
}

Flags& Flags::option(const std::string& name, Indices& values, const std::string& help, Index min, Index max) {
  const auto take = [=, &values](const std::string& word) { values.push_back(flag_integer(name, word, min, max)); };
  return add({name, help, Flag::Form::list, "N,N", "", take});
}

Flags& Flags::choice(const std::string& name, std::string& value, const std::string& help,
                     const std::vector<std::string>& choices) {
  const auto take = [=, &value](const std::string& word) {
    value = lower(word);
    if (std::ranges::count(choices, value) == 0) throw unknown_name("value of " + option_name(name), word, choices);
  };
  return add({name, help, Flag::Form::word, fmt::format("{}", fmt::join(choices, "|")), value, take});
}

Flags& Flags::toggle(const std::string& name, bool& value, const std::string& help) {
  const auto take = [name, &value](const std::string& word) {
    value = word == "true" || word == "1";
    if (!value && word != "false" && word != "0")
      throw unknown_name("value of " + option_name(name), word, {"true", "false"});
  };
  return add({name, help, Flag::Form::toggle, "", "", take});
}

Flags& Flags::repeated(const std::string& name, std::vector<std::string>& words, const std::string& shape,
                       const std::string& help) {
  return add(
      {name, help, Flag::Form::repeated, shape, "", [&words](const std::string& word) { words.push_back(word); }});
}

Flags& Flags::seed(std::uint64_t& value) {
  const auto take = [&value](const std::string& word) {
    value = flag_integer<std::uint64_t>("seed", word, 0, UINT64_MAX);
  };
  return add({"seed", "The same seed gives the same result", Flag::Form::word, "N", std::to_string(value), take});
}

Flags& Flags::required() {
  flags_.back().required = true;
  return *this;
}

std::vector<std::string> Flags::names() const {
  std::vector<std::string> result;
  for (const Flag& flag : flags_) {
    if (!flag.is_positional()) result.push_back(flag.name);
  }
  return result;
}

const Flag& Flags::find(const std::string& name, std::string_view kind) const {
  const auto found = std::ranges::find(flags_, name, &Flag::name);
  if (found == flags_.end()) throw unknown_name(kind, name, names());
  return *found;
}

}  // namespace driftmix
