#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "core/base/parallel.hpp"
#include "harness/sweep/sweep.hpp"
#include "harness/system/interrupt.hpp"

namespace driftmix {
namespace {

[[noreturn]] void answer_and_exit(const std::function<Tally()>& work, int pipe) {
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  Interrupt::unwatch();
  std::signal(SIGCHLD, SIG_DFL);
  Json answer;
  try {
    const Tally tally = work();
    answer = {{"finished", tally.finished},
              {"failed", tally.failed},
              {"pending", tally.pending},
              {"first", tally.first_failure}};
  } catch (const InputError& error) {
    answer = {{"refusal", error.what()}};
  } catch (const std::exception& error) {
    answer = {{"failure", error.what()}};
  }
  dprintf(pipe, "%s\n", dump_json(answer).c_str());
  _exit(0);
}

/// The line that a child writes as it ends, or less if it dies.
std::string await_line(int pipe) {
  constexpr int patience_ms = 50;
  std::string line;
  for (pollfd waiting{pipe, POLLIN, 0}; !line.ends_with('\n');) {
    throw_if_cancelled();
    char next = 0;
    if (poll(&waiting, 1, patience_ms) <= 0) continue;
    if (read(pipe, &next, 1) != 1) break;
    line += next;
  }
  return line;
}

/// Asks a child to end, and waits for it, however the parent leaves.
struct ChildGuard {
  pid_t pid;
  int pipe;

  ~ChildGuard() {
    kill(pid, SIGTERM);
    while (waitpid(pid, nullptr, 0) < 0 && errno == EINTR) {
    }
    close(pipe);
  }
};

}  // namespace

Tally sweep_apart(const Study& study, const std::string& study_file, const std::filesystem::path& out,
                  const SweepOptions& options) {
  std::array<int, 2> ends{};
  const pid_t pid = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (pid < 0) throw std::system_error(errno, std::generic_category(), "cannot start the sweep");
  if (pid == 0) answer_and_exit([&] { return sweep(study, study_file, out, options); }, ends[1]);
  close(ends[1]);
  const ChildGuard child{pid, ends[0]};
  const std::string line = await_line(child.pipe);
  if (!line.ends_with('\n')) throw std::runtime_error("the sweep was killed; the same call resumes it");
  const Json answer = parse_json(line);
  if (answer.contains("refusal")) throw InputError("{}", answer["refusal"].get<std::string>());
  if (answer.contains("failure")) throw std::runtime_error(answer["failure"].get<std::string>());
  return {answer["finished"], answer["failed"], answer["pending"], answer["first"]};
}

}  // namespace driftmix
