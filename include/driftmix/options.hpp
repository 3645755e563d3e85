#pragma once

#include <map>
#include <string>
#include <vector>

#include "driftmix/base.hpp"

namespace driftmix {

using Settings = std::map<std::string, std::string>;

/// One option of a method.
struct OptionSpec {
  enum Kind { integer, real, reals, choice };

  std::string name;
  std::string help;
  Kind kind = real;
  std::string fallback;  ///< The default, or where the search starts. "auto" leaves the choice to the method.
  double min = 0;
  double max = 1e9;
  std::vector<std::string> choices{};
  std::vector<std::string> search{};  ///< Values that `tune` may try, in order, unless the user sets the option.
};

/// A method's options, checked against their specifications.
class Options {
 public:
  /// Throws InputError for an unknown name or a value out of range. The value "auto" is the same as leaving it out.
  Options(std::vector<OptionSpec> specs, const Settings& given);

  [[nodiscard]] bool is_set(const std::string& name) const { return given_.contains(name); }
  [[nodiscard]] const std::string& text(const std::string& name) const;
  [[nodiscard]] double real(const std::string& name) const;
  [[nodiscard]] int integer(const std::string& name) const { return static_cast<int>(real(name)); }
  [[nodiscard]] Vector reals(const std::string& name) const;

  [[nodiscard]] Options with(const std::string& name, const std::string& value) const;
  /// Sets those of `settings` that are not set yet.
  [[nodiscard]] Options with_defaults(const Settings& settings) const;
  /// The options that are set, in one canonical spelling.
  [[nodiscard]] const Settings& given() const { return given_; }
  /// Every option with its value.
  [[nodiscard]] Settings all() const;
  [[nodiscard]] const std::vector<OptionSpec>& specs() const { return specs_; }

 private:
  [[nodiscard]] const OptionSpec& spec(const std::string& name) const;

  std::vector<OptionSpec> specs_;
  Settings given_;
};

}  // namespace driftmix
