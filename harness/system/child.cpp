#include "harness/system/child.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <system_error>

namespace driftmix {
namespace {

int exit_status(pid_t pid) {
  int status = 0;
  while (waitpid(pid, &status, 0) < 0 && errno == EINTR) {
  }
  return status;
}

}  // namespace

Child::Child(const std::function<void()>& work) {
  const pid_t parent = getpid();
  std::array<int, 2> ends{};
  pid_ = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (pid_ < 0) throw std::system_error(errno, std::generic_category(), "cannot start a process");
  if (pid_ > 0) {
    close(ends[1]);
    pipe_ = ends[0];
    return;
  }
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  try {
    if (getppid() == parent) work();
  } catch (const std::exception& error) {
    dprintf(ends[1], "%s", error.what());
  }
  _exit(0);
}

Child::~Child() {
  if (!ending_) {
    kill(pid_, SIGTERM);
    kill(pid_, SIGCONT);  // One that is stopped would never see it.
    exit_status(pid_);
  }
  close(pipe_);
}

const std::optional<std::string>& Child::ending() {
  std::array<char, 4096> buffer{};
  for (pollfd waiting{pipe_, POLLIN, 0}; !ending_ && poll(&waiting, 1, 0) > 0;) {
    if (const ssize_t length = read(pipe_, buffer.data(), buffer.size()); length > 0) {
      said_.append(buffer.data(), length);
      continue;
    }
    const int status = exit_status(pid_);
    if (WIFSIGNALED(status))
      said_ = "a process " +
              (WTERMSIG(status) == SIGALRM ? "ran out of time" : std::string("ended: ") + strsignal(WTERMSIG(status)));
    ending_ = said_;
  }
  return ending_;
}

void Child::await_any(const std::vector<const Child*>& children, int milliseconds) {
  std::vector<pollfd> pipes;
  pipes.reserve(children.size());
  for (const Child* child : children) pipes.push_back({child->pipe_, POLLIN, 0});
  poll(pipes.data(), pipes.size(), milliseconds);
}

}  // namespace driftmix
