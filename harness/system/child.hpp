#pragma once

#include <sys/types.h>

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace driftmix {

/// A fork that does some work. It gets SIGTERM if it is still running when this object or this process ends.
class Child {
 public:
  explicit Child(const std::function<void()>& work);
  ~Child();
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  /// Nothing while it runs. Then what `work` threw or how it was killed, which is empty if it returned.
  [[nodiscard]] const std::optional<std::string>& ending();

  /// Returns when one of `children` may have ended, on a signal, or after `milliseconds`.
  static void await_any(const std::vector<const Child*>& children, int milliseconds);

 private:
  pid_t pid_ = -1;
  int pipe_ = -1;
  std::string said_;
  std::optional<std::string> ending_;
};

}  // namespace driftmix
