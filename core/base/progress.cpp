#include "core/base/progress.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <ctime>
#include <mutex>

namespace driftmix {
namespace {

std::string minutes(double seconds) {
  return fmt::format("{}:{:02}", std::lround(seconds) / 60, std::lround(seconds) % 60);
}

}  // namespace

void Progress::advance(bool succeeded) {
  static std::mutex terminal_in_use;
  const std::scoped_lock lock(terminal_in_use);
  ++done_;
  failed_ += succeeded ? 0 : 1;
  const bool terminal = isatty(STDERR_FILENO) != 0;
  const double elapsed = clock_.seconds();
  if (elapsed < seconds_of_silence_) return;
  if (done_ < total_ && done_ > 1 && elapsed - shown_at_ < (terminal ? 0.2 : 10)) return;
  shown_at_ = elapsed;
  const double remaining = elapsed * static_cast<double>(total_ - done_) / static_cast<double>(done_);
  fmt::print(stderr, "{}{}/{} {}{}, {} elapsed, about {} remaining{}", terminal ? "\r\033[K" : "", done_, total_, unit_,
             failed_ > 0 ? fmt::format(" ({} failed)", failed_) : "", minutes(elapsed), minutes(remaining),
             terminal && done_ < total_ ? "" : "\n");
}

double processor_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

}  // namespace driftmix
