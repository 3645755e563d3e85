#pragma once

#include <chrono>
#include <string>

#include "core/base/types.hpp"

namespace driftmix {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Tells standard error how far a job is and how long is left: in place on a terminal, and otherwise now and then.
class Progress {
 public:
  Progress(std::string unit, Index total) : unit_(std::move(unit)), total_(total) {}
  void advance(bool succeeded = true);

 private:
  std::string unit_;
  Index total_;
  Index done_ = 0;
  Index failed_ = 0;
  Stopwatch clock_;
  double shown_at_ = 0;
};

}  // namespace driftmix
