#pragma once

#include <map>
#include <string>

#include "core/base/error.hpp"

namespace driftmix {

/// Entries with a `name`, which add themselves as the program starts.
template <class Entry>
class Registry {
 public:
  explicit Registry(std::string kind) : kind_(std::move(kind)) {}

  void add(Entry entry) {
    const std::string name = entry.name;
    if (!entries_.emplace(name, std::move(entry)).second) {
      throw std::logic_error(fmt::format("the {} '{}' is registered twice", kind_, name));
    }
  }

  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> result;
    result.reserve(entries_.size());
    for (const auto& entry : entries_) result.push_back(entry.first);
    return result;
  }

  [[nodiscard]] const Entry& find(const std::string& name) const {
    if (!entries_.contains(name)) throw unknown_name(kind_, name, names());
    return entries_.at(name);
  }

 private:
  std::string kind_;
  std::map<std::string, Entry> entries_;
};

}  // namespace driftmix
