#pragma once

#include <algorithm>
#include <filesystem>

#include "core/base/error.hpp"
#include "core/base/flags.hpp"
#include "core/base/strings.hpp"
#include "core/estimation/options.hpp"
#include "harness/study/toml.hpp"

namespace driftmix {

/// Takes typed values from a TOML file. Its errors name the line and column.
class TomlFields {
 public:
  explicit TomlFields(std::filesystem::path path) : path_(std::move(path)) {}
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::filesystem::path folder() const { return path_.parent_path(); }

  [[nodiscard]] InputError error(const toml::node& at, std::string_view cause) const {
    return InputError("{}, line {}, column {}: {}", path_.string(), at.source().begin.line, at.source().begin.column,
                      cause);
  }

  /// Adds the place in the file to any InputError from `body`.
  template <class Body>
  auto located(const toml::node& at, Body body) const {
    try {
      return body();
    } catch (const InputError& inner) {
      throw error(at, inner.what());
    }
  }

  void allow(const toml::table& keys, const std::vector<std::string>& known) const {
    for (const auto& [key, value] : keys) {
      if (std::ranges::count(known, key.str()) == 0) throw error(value, unknown_name("key", key.str(), known).what());
    }
  }

  /// The elements of a list. A single value counts as a list of one.
  static std::vector<const toml::node*> items(const toml::node* list) {
    if (list == nullptr) return {};
    if (!list->is_array()) return {list};
    std::vector<const toml::node*> result;
    for (const toml::node& item : *list->as_array()) result.push_back(&item);
    return result;
  }

  [[nodiscard]] std::vector<const toml::node*> required(const toml::table& block, const toml::table& file,
                                                        const char* key) const {
    auto list = items(block.contains(key) ? block.get(key) : file.get(key));
    if (list.empty()) throw InputError("{}: '{}' is missing or empty", path_.string(), key);
    return list;
  }

  [[nodiscard]] Index integer(const toml::node& node, const char* key, Index min, Index max) const {
    const auto value = node.is_number() ? node.value<Index>() : std::nullopt;
    if (!value || *value < min || *value > max)
      throw error(node, fmt::format("'{}' takes whole numbers from {} to {}", key, min, max));
    return *value;
  }

  [[nodiscard]] double positive(const toml::node& node, const char* key) const {
    const auto value = node.value<double>();
    if (!value || !(*value > 0 && *value < 1e12))
      throw error(node, fmt::format("'{}' must be a number above zero", key));
    return *value;
  }

  [[nodiscard]] std::string text(const toml::node& node, const char* key) const {
    if (!node.is_string()) throw error(node, fmt::format("'{}' takes text in quotes", key));
    return node.as_string()->get();
  }

  [[nodiscard]] const toml::table& table(const toml::node& node, const char* key) const {
    if (!node.is_table()) throw error(node, fmt::format("'{}' must be a table", key));
    return *node.as_table();
  }

  [[nodiscard]] std::vector<std::string> texts(const toml::table& keys, const char* key) const {
    std::vector<std::string> result;
    for (const toml::node* item : items(keys.get(key))) result.push_back(text(*item, key));
    return result;
  }

  /// A name in the list `key`, by which tables will know a `thing`.
  [[nodiscard]] std::string name(const toml::node& node, const char* key, const char* thing) const {
    std::string label = text(node, key);
    if (label.empty() || label != excerpt(trim(label), 200))
      throw error(node, fmt::format("a {}'s name must be 1 to 200 printable characters", thing));
    return label;
  }

  /// Any value or list as a flag would take it. It is empty if the key is missing.
  [[nodiscard]] std::string words(const toml::table& keys, const char* key) const { return words(keys.get(key), key); }

  [[nodiscard]] std::string words(const toml::node* value, const char* key) const {
    std::vector<std::string> parts;
    for (const toml::node* item : items(value)) {
      if (item->is_boolean()) {
        parts.emplace_back(item->value_or(false) ? "true" : "false");
      } else if (item->is_date()) {
        const toml::date date = item->as_date()->get();
        parts.push_back(fmt::format("{:04}-{:02}-{:02}", date.year, date.month, date.day));
      } else {
        parts.push_back(item->is_number() ? fmt::format("{}", item->value_or(0.0)) : text(*item, key));
      }
    }
    return fmt::format("{}", fmt::join(parts, ","));
  }

  /// Hands each flag the value of its key. Only the keys `others` may be no flag. A key of `as_lists` stands for
  /// another flag where its value is a list.
  void fill(const Flags& flags, const toml::table& keys, std::vector<std::string> others,
            const Settings& as_lists) const {
    std::ranges::copy(flags.names(), std::back_inserter(others));
    allow(keys, others);
    for (const std::string& flag_name : flags.names()) {
      const char* key = flag_name.c_str();
      std::vector<std::string> given{words(keys, key)};
      if (given[0].empty()) continue;
      const Flag& flag = flags.find(as_lists.contains(key) && keys[key].is_array() ? as_lists.at(key) : key, "key");
      if (flag.form == Flag::Form::list) given = split(given[0], ',');
      // A list of numbers is one word, as in support = [0, inf].
      if (flag.form == Flag::Form::repeated && items(keys.get(key))[0]->is_string()) given = texts(keys, key);
      located(*keys.get(key), [&] { std::ranges::for_each(given, flag.take); });
    }
  }

  [[nodiscard]] Settings settings(const toml::node* options) const {
    Settings result;
    if (options == nullptr) return result;
    for (const auto& entry : table(*options, "options")) {
      const std::string key(entry.first.str());
      result[key] = words(*options->as_table(), key.c_str());
    }
    return result;
  }

  /// The table under `key`, or an empty one.
  [[nodiscard]] const toml::table& optional_table(const toml::table& keys, const char* key) const {
    static const toml::table none;
    return keys.contains(key) ? table(*keys.get(key), key) : none;
  }

  [[nodiscard]] std::map<std::string, std::vector<std::string>> lists(const toml::table& keys, const char* key) const {
    std::map<std::string, std::vector<std::string>> result;
    for (const auto& [option, values] : optional_table(keys, key)) {
      std::vector<std::string>& own = result[std::string(option.str())];
      for (const toml::node* item : items(&values)) own.push_back(words(item, key));
    }
    return result;
  }

 private:
  std::filesystem::path path_;
};

}  // namespace driftmix
