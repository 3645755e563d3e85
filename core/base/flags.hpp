#pragma once

#include <any>
#include <functional>
#include <limits>
#include <optional>

#include "core/base/error.hpp"

namespace driftmix {

/// One thing that a user can say about a request.
struct Flag {
  enum class Form {
    word,
    list,      ///< Several words, which a line of text parts with commas.
    repeated,  ///< Several words, which may hold commas themselves.
    toggle,    ///< "true" or "false".
  };

  std::string name;  ///< As `option_name` takes it. The command takes one in capitals by its place.
  std::string help;
  Form form;
  std::string shape;                                   ///< What a word looks like, such as "N".
  std::string fallback;                                ///< The default, as help shows it.
  std::function<void(const std::string&)> take;        ///< Called for each word. Throws InputError for a bad one.
  std::function<void(const std::any&)> take_object{};  ///< For what a program holds in memory, in place of words.
  bool required = false;

  [[nodiscard]] bool is_positional() const { return name[0] >= 'A' && name[0] <= 'Z'; }
};

/// The description of a request. Each flag is bound to the field that it fills, which must outlive this. The command,
/// Python, R and study files all fill a request through these.
class Flags {
 public:
  Flags& option(const std::string& name, std::string& value, const std::string& help);
  Flags& option(const std::string& name, std::vector<std::string>& values, const std::string& help);
  Flags& option(const std::string& name, double& value, const std::string& help);
  Flags& option(const std::string& name, std::optional<double>& value, const std::string& help);
  Flags& option(const std::string& name, std::vector<double>& values, const std::string& help);
  Flags& option(const std::string& name, Index& value, const std::string& help, Index min,
                Index max = std::numeric_limits<Index>::max());
  Flags& option(const std::string& name, std::optional<Index>& value, const std::string& help, Index min, Index max);
  Flags& option(const std::string& name, Indices& values, const std::string& help, Index min, Index max);
  Flags& choice(const std::string& name, std::string& value, const std::string& help,
                const std::vector<std::string>& choices);
  Flags& toggle(const std::string& name, bool& value, const std::string& help);
  Flags& repeated(const std::string& name, std::vector<std::string>& words, const std::string& shape,
                  const std::string& help);
  Flags& seed(std::uint64_t& value);
  Flags& add(Flag flag);

  /// Makes the last flag compulsory on a command line.
  Flags& required();
  /// Lets the last flag take an `Object` too.
  template <class Object>
  Flags& or_object(std::function<void(const Object&)> take) {
    flags_.back().take_object = [take](const std::any& given) { take(std::any_cast<const Object&>(given)); };
    return *this;
  }

  [[nodiscard]] const std::vector<Flag>& all() const { return flags_; }
  /// Without those that a command line takes by their place.
  [[nodiscard]] std::vector<std::string> names() const;
  /// Throws InputError, with the nearest name, if there is none. `kind` is the front end's word for a flag.
  [[nodiscard]] const Flag& find(const std::string& name, std::string_view kind) const;

 private:
  std::vector<Flag> flags_;
};

}  // namespace driftmix
