#pragma once

#include "driftmix/base.hpp"

// What is said of each value must fit a screen, however many values there are.
namespace driftmix {

/// Such as "a, b, c and 57 more".
[[nodiscard]] std::string first_few(const std::vector<std::string>& names, Index most = 6);

/// Notes of one kind, each about one value. A few stay as they are. Of more, the first stays, and names the others.
class ValueNotes {
 public:
  /// They go to `notes`, which may be null. Other notes may be added meanwhile, but none removed.
  explicit ValueNotes(Notes* notes) : notes_(notes) {}

  void add(const std::string& value, std::string text);

 private:
  Notes* notes_;
  Indices places_;
  std::string first_;
  std::vector<std::string> others_;
};

}  // namespace driftmix
