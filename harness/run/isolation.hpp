#pragma once

#include <functional>
#include <memory>

#include "core/io/files.hpp"
#include "core/io/json.hpp"
#include "driftmix/study.hpp"

namespace driftmix {

/// The outcome of a task that has taken too long.
[[nodiscard]] Json timed_out(const Limits& limits);

/// Does tasks in turn in a child process on one thread, which is replaced after any failure. All that a task starts
/// ends with it, but for the hosts of scripts, which end with this object and do not count towards the limits.
/// The calling process must have no other threads or children: it adopts and ends every orphan.
class Isolation {
 public:
  using Work = std::function<Json(const Json& task)>;

  explicit Isolation(Work work);
  ~Isolation();
  Isolation(const Isolation&) = delete;
  Isolation& operator=(const Isolation&) = delete;

  /// The object from `work` with the `status` "ok", or else a `status` of "failed", "crashed", "timeout" or "memory"
  /// and a `reason`. It gives nothing on an `Interrupt`.
  [[nodiscard]] std::optional<Json> run(const Json& task, const Limits& limits);
  /// Holds the tasks' temporary files, and the lists of what their scripts have loaded.
  [[nodiscard]] const std::filesystem::path& scratch() const { return scratch_.path(); }

 private:
  class Worker;

  Work work_;
  TemporaryFolder scratch_;
  std::unique_ptr<Worker> worker_;
};

}  // namespace driftmix
