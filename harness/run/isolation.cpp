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
#include <optional>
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

Json outcome_of(const std::function<Json()>& work) {
  try {
    Json outcome = work();
    outcome["status"] = "ok";
    return outcome;
  } catch (const std::bad_alloc&) {
    return failure("memory", "an allocation failed");
  } catch (const std::exception& error) {
    return failure("failed", excerpt(error.what(), 300));
  }
}

[[noreturn]] void be_worker(Index first, Index tasks, const std::function<Json(Index)>& work,
                            const std::filesystem::path& scratch, int result, int log) {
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
  std::FILE* stream = fdopen(result, "w");
  for (Index task = first; task < tasks; ++task) {
    const Json outcome = outcome_of([&] { return work(task); });
    fmt::print(stream, "{}\n", dump_json(outcome));
    std::fflush(stream);
    if (outcome.at("status") != "ok") break;
  }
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

/// A child that does some tasks in turn, and answers each with a line.
class IsolatedWorker {
 public:
  IsolatedWorker(Index first, Index tasks, const std::function<Json(Index)>& work) {
    std::array<int, 2> result{};
    std::array<int, 2> log{};
    pid_ = pipe2(result.data(), O_CLOEXEC) == 0 && pipe2(log.data(), O_CLOEXEC) == 0 ? fork() : -1;
    if (pid_ < 0) throw std::system_error(errno, std::generic_category(), "cannot start a run");
    if (pid_ == 0) be_worker(first, tasks, work, scratch_.path(), result[1], log[1]);
    close(result[1]);
    close(log[1]);
    pipes_ = {{{result[0], POLLIN, 0}, {log[0], POLLIN, 0}}};
  }
  ~IsolatedWorker() {
    end();
    for (const pollfd& pipe : pipes_) {
      if (pipe.fd >= 0) close(pipe.fd);
    }
  }
  IsolatedWorker(const IsolatedWorker&) = delete;
  IsolatedWorker& operator=(const IsolatedWorker&) = delete;

  /// The next task's outcome, or nothing on an `Interrupt`. After a failure, the child has gone.
  std::optional<Json> next(const Limits& limits) {
    std::optional<Json> outcome = await(limits);
    if (Interrupt::requested()) return std::nullopt;
    if (outcome->at("status") != "ok") {
      end();
      while (pipes_[1].fd >= 0 && poll(&pipes_[1], 1, 0) > 0) drain(pipes_[1], output_);
      if (const std::string said = last_lines(output_); !said.empty())
        (*outcome)["reason"] = fmt::format("{}; it last printed: {}", outcome->at("reason").get<std::string>(), said);
    }
    return outcome;
  }

 private:
  std::optional<Json> await(const Limits& limits) {
    const Stopwatch clock;
    for (double checked_at = 0; !Interrupt::requested();) {
      if (const std::size_t end = answers_.find('\n'); end != std::string::npos) {
        Json outcome = parse_json(std::string_view(answers_).substr(0, end));
        answers_.erase(0, end + 1);
        return outcome;
      }
      if (pipes_[0].fd < 0) return crash();
      if (poll(pipes_.data(), pipes_.size(), 100) > 0) {
        drain(pipes_[0], answers_);
        drain(pipes_[1], output_);
        if (output_.size() > 65536) output_.erase(0, output_.size() - 4096);
      }
      if (clock.seconds() - checked_at < 0.1) continue;
      checked_at = clock.seconds();
      double megabytes = 0;
      for (const Descendant& process : descendants()) megabytes += process.megabytes;
      if (checked_at > limits.seconds) return timed_out(limits);
      if (megabytes > limits.megabytes)
        return failure("memory", fmt::format("over the memory limit of {} MiB", limits.megabytes));
    }
    return std::nullopt;
  }

  Json crash() {
    int status = 0;
    waitpid(std::exchange(pid_, -1), &status, 0);
    if (WIFSIGNALED(status)) return failure("crashed", strsignal(WTERMSIG(status)));
    return failure("crashed", fmt::format("exited with status {}", WEXITSTATUS(status)));
  }

  void end() {
    if (pid_ > 0) {
      kill(pid_, SIGKILL);
      waitpid(std::exchange(pid_, -1), nullptr, 0);
    }
    end_descendants();
  }

  TemporaryFolder scratch_;
  pid_t pid_ = -1;
  std::array<pollfd, 2> pipes_{};
  std::string answers_;
  std::string output_;
};

}  // namespace

Json timed_out(const Limits& limits) {
  return failure("timeout", fmt::format("over the time limit of {} s", limits.seconds));
}

void run_isolated(Index tasks, const std::function<Json(Index)>& work, const Limits& limits,
                  const std::function<void(Index, Json)>& finished) {
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  std::optional<IsolatedWorker> worker;
  for (Index task = 0; task < tasks; ++task) {
    if (!worker) worker.emplace(task, tasks, work);
    std::optional<Json> outcome = worker->next(limits);
    if (!outcome) return;
    if (outcome->at("status") != "ok") worker.reset();
    finished(task, *std::move(outcome));
  }
}

}  // namespace driftmix
