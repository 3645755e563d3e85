#pragma once

#include <csignal>

namespace driftmix {

/// Notes Ctrl-C and requests to terminate, in place of dying from them. They also end any blocking wait.
class Interrupt {
 public:
  static void watch() { install(note); }
  static void unwatch() { install(SIG_DFL); }
  [[nodiscard]] static bool requested() { return flag != 0; }

 private:
  static void note(int /*signal*/) { flag = 1; }
  static void install(void (*handler)(int)) {
    struct sigaction action {};
    action.sa_handler = handler;
    for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
  }

  static inline volatile std::sig_atomic_t flag = 0;
};

}  // namespace driftmix
