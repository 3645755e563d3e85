#pragma once

#include <sys/types.h>

#include <cstdio>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace driftmix {

/// A child program that is spoken to in lines. No shell is involved, and it shares this process's standard error.
class Subprocess {
 public:
  /// Throws std::runtime_error if the program cannot be started. Its environment is this one, and
  /// `variables` of the form NAME=VALUE.
  explicit Subprocess(const std::vector<std::string>& arguments, const std::vector<std::string>& variables = {});
  /// Kills the program if it is still running.
  ~Subprocess();
  Subprocess(const Subprocess&) = delete;
  Subprocess& operator=(const Subprocess&) = delete;

  /// Returns false if the program has stopped reading.
  bool write_line(const std::string& line);
  /// Nothing once the program closes its output, or a signal interrupts the wait.
  std::optional<std::string> read_line();
  /// The same for raw bytes.
  bool write_bytes(std::span<const std::byte> bytes);
  bool read_bytes(std::span<std::byte> bytes);
  /// Closes the program's input, and waits. Returns its exit status, or 128 plus the signal that ended it.
  int wait();
  void signal(int number) const;
  [[nodiscard]] pid_t pid() const { return pid_; }

 private:
  pid_t pid_ = -1;
  std::FILE* input_ = nullptr;
  std::FILE* output_ = nullptr;
};

/// `word`, quoted if a shell would read it as anything else.
[[nodiscard]] std::string shell_quote(const std::string& word);

}  // namespace driftmix
