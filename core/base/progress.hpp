#pragma once

#include <chrono>
#include <string>

#include "driftmix/base.hpp"

namespace driftmix {

[[nodiscard]] double processor_seconds();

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
  /// It says nothing in the first `seconds_of_silence`.
  Progress(std::string unit, Index total, double seconds_of_silence = 0)
      : unit_(std::move(unit)), total_(total), seconds_of_silence_(seconds_of_silence) {}
  /// Any thread may call it.
  void advance(bool succeeded = true);

 private:
  std::string unit_;
  Index total_;
  double seconds_of_silence_;
  Index done_ = 0;
  Index failed_ = 0;
  Stopwatch clock_;
  double shown_at_ = 0;
};

}  // namespace driftmix
