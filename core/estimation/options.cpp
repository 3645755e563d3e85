#include "core/estimation/options.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/base/strings.hpp"

namespace driftmix {
namespace {

std::string canonical(const OptionSpec& spec, const std::string& value) {
  if (spec.kind == OptionSpec::choice) {
    if (std::ranges::count(spec.choices, lower(value)) == 0) throw unknown_name(spec.name, value, spec.choices);
    return lower(value);
  }
  std::vector<double> numbers;
  for (const std::string& part : spec.kind == OptionSpec::reals ? split(value, ',') : std::vector{value}) {
    const auto number = to_number(part);
    const bool whole = spec.kind == OptionSpec::integer;
    if (!number || *number < spec.min || *number > spec.max || (whole && *number != std::floor(*number))) {
      throw InputError("option '{}' is '{}', but must be a {}number from {} to {}", spec.name, excerpt(value),
                       whole ? "whole " : "", spec.min, spec.max);
    }
    numbers.push_back(*number);
  }
  return fmt::format("{}", fmt::join(numbers, ","));
}

}  // namespace

Options::Options(std::vector<OptionSpec> specs, const Settings& given) : specs_(std::move(specs)) {
  for (const auto& [name, value] : given) {
    const OptionSpec& option = spec(name);
    if (value != "auto") given_[name] = canonical(option, value);
  }
}

const OptionSpec& Options::spec(const std::string& name) const {
  const auto found = std::ranges::find(specs_, name, &OptionSpec::name);
  if (found != specs_.end()) return *found;
  std::vector<std::string> names;
  std::ranges::transform(specs_, std::back_inserter(names), &OptionSpec::name);
  throw unknown_name("option", name, names);
}

const std::string& Options::text(const std::string& name) const {
  return is_set(name) ? given_.at(name) : spec(name).fallback;
}

double Options::real(const std::string& name) const { return to_number(text(name)).value(); }

Vector Options::reals(const std::string& name) const {
  std::vector<double> numbers;
  for (const std::string& part : split(text(name), ',')) numbers.push_back(to_number(part).value());
  return to_vector(numbers);
}

Options Options::with(const std::string& name, const std::string& value) const {
  Options result = *this;
  result.given_[name] = canonical(spec(name), value);
  return result;
}

Options Options::with_defaults(const Settings& settings) const {
  Settings merged = given_;
  merged.insert(settings.begin(), settings.end());
  return {specs_, merged};
}

Settings Options::all() const {
  Settings settings;
  for (const OptionSpec& option : specs_) settings[option.name] = text(option.name);
  return settings;
}

Settings parse_settings(const std::vector<std::string>& words) {
  Settings settings;
  for (const std::string_view word : words) {
    const std::size_t equals = word.find('=');
    if (equals == std::string::npos) throw InputError("'{}' is not of the form key=value", excerpt(word));
    const std::string_view value = trim(word.substr(equals + 1));
    const auto entry = settings.emplace(trim(word.substr(0, equals)), value).first;
    if (entry->second != value) throw InputError("option '{}' is set twice, to different values", entry->first);
  }
  return settings;
}

std::string format_settings(const Settings& settings) {
  std::string text;
  for (const auto& [name, value] : settings) text += fmt::format("{}{}={}", text.empty() ? "" : " ", name, value);
  return text;
}

}  // namespace driftmix
