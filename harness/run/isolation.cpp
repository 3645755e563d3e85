#include "harness/run/isolation.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <fstream>
#include <map>
#include <utility>

#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "harness/system/interrupt.hpp"

namespace driftmix {
namespace {

struct Descendant {
  pid_t pid;
  double megabytes;
};

std::vector<Descendant> descendants() {
  std::multimap<pid_t, Descendant> children;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc", ignored)) {
    const auto pid = to_number(entry.path().filename().string());
    std::string line;
    if (!pid || !std::getline(std::ifstream(entry.path() / "stat"), line, '\0')) continue;
    const std::vector<std::string> fields = split(line.substr(line.rfind(')') + 1), ' ');  // See proc(5).
    if (fields.size() < 23) continue;
    const double bytes = to_number(fields[22]).value_or(0) * static_cast<double>(getpagesize());
    children.emplace(static_cast<pid_t>(to_number(fields[2]).value_or(0)),
                     Descendant{static_cast<pid_t>(*pid), bytes / 0x1p20});
  }
  std::vector<Descendant> found{{getpid(), 0}};
  for (std::size_t i = 0; i < found.size(); ++i) {
    const auto [begin, end] = children.equal_range(found[i].pid);
    for (auto child = begin; child != end; ++child) found.push_back(child->second);
  }
  found.erase(found.begin());
  return found;
}

void end_descendants() {
  while (waitpid(-1, nullptr, WNOHANG) >= 0) {
    for (const Descendant& process : descendants()) kill(process.pid, SIGKILL);
    poll(nullptr, 0, 1);
  }
}

Json failure(const char* status, const std::string& reason) { return {{"status", status}, {"reason", reason}}; }

[[noreturn]] void be_worker(const std::function<Json()>& work, const std::filesystem::path& scratch, int result,
                            int log) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  Interrupt::unwatch();
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  dup2(log, STDOUT_FILENO);
  dup2(log, STDERR_FILENO);
  setenv("TMPDIR", scratch.c_str(), 1);
  for (const char* name : {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"}) setenv(name, "1", 1);
  set_threads(1);
  Json outcome;
  try {
    outcome = work();
    outcome["status"] = "ok";
  } catch (const std::bad_alloc&) {
    outcome = failure("memory", "an allocation failed");
  } catch (const std::exception& error) {
    outcome = failure("failed", excerpt(error.what(), 300));
  }
  std::FILE* stream = fdopen(result, "w");
  std::fputs(dump_json(outcome).c_str(), stream);
  std::fflush(stream);
  _exit(0);
}

/// Appends what is waiting in a pipe. At its end, it closes the pipe and sets the descriptor to -1.
void drain(pollfd& pipe, std::string& text) {
  if (pipe.fd < 0 || pipe.revents == 0) return;
  std::array<char, 65536> buffer{};
  const ssize_t length = read(pipe.fd, buffer.data(), buffer.size());
  if (length > 0) text.append(buffer.data(), length);
  if (length == 0) close(std::exchange(pipe.fd, -1));
}

std::string last_lines(std::string_view log) {
  constexpr std::size_t shown = 300;
  if (log.size() > shown) log.remove_prefix(log.size() - shown);
  return std::string(trim(excerpt(log, shown)));
}

}  // namespace

std::optional<Json> run_isolated(const std::function<Json()>& work, const Limits& limits) {
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  const TemporaryFolder scratch;
  std::array<int, 2> result{};
  std::array<int, 2> log{};
  const pid_t worker = pipe2(result.data(), O_CLOEXEC) == 0 && pipe2(log.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (worker < 0) throw std::system_error(errno, std::generic_category(), "cannot start a run");
  if (worker == 0) be_worker(work, scratch.path(), result[1], log[1]);
  close(result[1]);
  close(log[1]);

  std::array<pollfd, 2> pipes{{{result[0], POLLIN, 0}, {log[0], POLLIN, 0}}};
  std::string answer;
  std::string output;
  std::optional<Json> outcome;
  const Stopwatch clock;
  for (double checked_at = 0; pipes[0].fd >= 0 && !outcome && !Interrupt::requested();) {
    if (poll(pipes.data(), pipes.size(), 100) > 0) {
      drain(pipes[0], answer);
      drain(pipes[1], output);
      if (output.size() > 65536) output.erase(0, output.size() - 4096);
    }
    if (clock.seconds() - checked_at < 0.1) continue;
    checked_at = clock.seconds();
    double megabytes = 0;
    for (const Descendant& process : descendants()) megabytes += process.megabytes;
    if (megabytes > limits.megabytes)
      outcome = failure("memory", fmt::format("over the memory limit of {} MiB", limits.megabytes));
    if (checked_at > limits.seconds)
      outcome = failure("timeout", fmt::format("over the time limit of {} s", limits.seconds));
  }
  int status = 0;
  if (pipes[0].fd < 0) waitpid(worker, &status, 0);
  end_descendants();
  while (pipes[1].fd >= 0 && poll(&pipes[1], 1, 0) > 0) drain(pipes[1], output);
  for (const pollfd& pipe : pipes) {
    if (pipe.fd >= 0) close(pipe.fd);
  }
  if (Interrupt::requested()) return std::nullopt;
  if (!outcome && WIFSIGNALED(status)) outcome = failure("crashed", strsignal(WTERMSIG(status)));
  if (!outcome && answer.empty())
    outcome = failure("crashed", fmt::format("exited with status {}", WEXITSTATUS(status)));
  if (!outcome) outcome = parse_json(answer);
  if (outcome->contains("reason") && !last_lines(output).empty()) {
    (*outcome)["reason"] =
        fmt::format("{}; it last printed: {}", outcome->at("reason").get<std::string>(), last_lines(output));
  }
  return outcome;
}

}  // namespace driftmix
