#include "harness/run/isolation.hpp"

#include <fcntl.h>
#include <malloc.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/base/strings.hpp"
#include "harness/script/running_script.hpp"
#include "harness/system/interrupt.hpp"
#include "harness/system/processes.hpp"

namespace driftmix {
namespace {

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

/// Appends what is waiting in a pipe. At its end, it closes the pipe and sets the descriptor to -1.
void drain(int& pipe, std::string& text) {
  std::array<char, 65536> buffer{};
  const ssize_t length = read(pipe, buffer.data(), buffer.size());
  if (length > 0) text.append(buffer.data(), length);
  if (length == 0 || (length < 0 && errno != EINTR)) close(std::exchange(pipe, -1));
}

/// A peer that has gone shows when it is next read from.
void send_line(int socket, const Json& message) {
  const std::string line = dump_json(message) + '\n';
  for (std::string_view rest = line; !rest.empty();) {
    const ssize_t sent = send(socket, rest.data(), rest.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) return;
    rest.remove_prefix(std::max<ssize_t>(sent, 0));
  }
}

/// Answers each line with that of its outcome. In between, a line with a number names the host of a script.
[[noreturn]] void be_worker(const Isolation::Work& work, const std::filesystem::path& scratch, int socket, int log) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  Interrupt::unwatch();
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  dup2(log, STDOUT_FILENO);
  dup2(log, STDERR_FILENO);
  setenv("TMPDIR", scratch.c_str(), 1);
  for (const char* name : {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"}) setenv(name, "1", 1);
  setenv("JE_ARROW_MALLOC_CONF", "background_thread:false", 1);  // Or a script that loads pandas could not fork.
  set_threads(1);
  const ScriptHosts hosts(scratch, [&](pid_t host) { send_line(socket, host); });
  while (true) {
    std::string line;
    while (socket >= 0 && !line.ends_with('\n')) drain(socket, line);
    if (socket < 0) _exit(0);
    const Json outcome = outcome_of([&] { return work(parse_json(std::exchange(line, {}))); });
    end_descendants(hosts.waiting());
    malloc_trim(0);  // What a task has freed must not count towards the limit of the next.
    send_line(socket, outcome);
  }
}

/// Without those that only underline a traceback.
std::string last_lines(std::string_view log) {
  constexpr std::size_t shown = 3;
  std::vector<std::string> lines;
  for (const std::string& line : split(log, '\n')) {
    if (line.find_first_not_of(" ^~\r") != std::string::npos) lines.push_back(excerpt(trim(line), 300));
  }
  return fmt::format("{}", fmt::join(std::span(lines).last(std::min(shown, lines.size())), " / "));
}

}  // namespace

class Isolation::Worker {
 public:
  Worker(const Work& work, const std::filesystem::path& scratch) {
    std::array<int, 2> talk{};
    std::array<int, 2> log{};
    const bool opened =
        socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, talk.data()) == 0 && pipe2(log.data(), O_CLOEXEC) == 0;
    pid_ = opened ? fork() : -1;
    if (pid_ < 0) throw std::system_error(errno, std::generic_category(), "cannot start a run");
    if (pid_ == 0) be_worker(work, scratch, talk[1], log[1]);
    close(talk[1]);
    close(log[1]);
    socket_ = talk[0];
    log_ = log[0];
  }
  ~Worker() {
    end_descendants();
    for (const int pipe : {socket_, log_}) {
      if (pipe >= 0) close(pipe);
    }
  }
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;

  /// After a failure, the child has gone.
  std::optional<Json> run(const Json& task, const Limits& limits) {
    output_.clear();
    send_line(socket_, task);
    std::optional<Json> outcome = await(limits);
    if (Interrupt::requested()) return std::nullopt;
    if (outcome->at("status") != "ok") {
      end_descendants();
      while (log_ >= 0 && listen(0)) {
      }
      if (const std::string said = last_lines(output_); !said.empty())
        (*outcome)["reason"] = fmt::format("{}; it last printed: {}", outcome->at("reason").get<std::string>(), said);
    }
    return outcome;
  }

 private:
  /// Returns whether it heard anything.
  bool listen(int milliseconds) {
    std::array<pollfd, 2> pipes{{{socket_, POLLIN, 0}, {log_, POLLIN, 0}}};
    if (poll(pipes.data(), pipes.size(), milliseconds) <= 0) return false;
    if (pipes[0].revents != 0) drain(socket_, answers_);
    if (pipes[1].revents != 0) drain(log_, output_);
    if (output_.size() > 65536) output_.erase(0, output_.size() - 4096);
    return true;
  }

  std::optional<Json> await(const Limits& limits) {
    const Stopwatch clock;
    for (double checked_at = 0; !Interrupt::requested();) {
      if (const std::size_t end = answers_.find('\n'); end != std::string::npos) {
        Json said = parse_json(std::string_view(answers_).substr(0, end));
        answers_.erase(0, end + 1);
        if (said.is_object()) return said;
        hosts_.insert(said.get<pid_t>());
        continue;
      }
      if (socket_ < 0) return crash();
      listen(100);
      if (clock.seconds() - checked_at < 0.1) continue;
      checked_at = clock.seconds();
      if (checked_at > limits.seconds) return timed_out(limits);
      if (holds_more_than(limits.megabytes))
        return failure("memory", fmt::format("over the memory limit of {} MiB", limits.megabytes));
    }
    return std::nullopt;
  }

  /// Two sums bound the run's memory from above, and both must be over. The quick one counts shared pages in every
  /// process but a host. The other counts them once, but includes the host's own copy of what its fork has changed.
  [[nodiscard]] bool holds_more_than(double megabytes) const {
    const std::vector<ProcessUse> tree = process_tree(pid_);
    double resident = 0;
    for (const ProcessUse& use : tree) resident += hosts_.contains(use.pid) ? 0 : use.megabytes;
    if (resident <= megabytes) return false;
    double proportional = 0;
    for (const ProcessUse& use : tree) {
      const bool waits = hosts_.contains(use.pid) && std::ranges::count(tree, use.pid, &ProcessUse::parent) == 0;
      proportional += waits ? 0 : proportional_megabytes(use);
    }
    return proportional > megabytes;
  }

  [[nodiscard]] Json crash() const {
    int status = 0;
    waitpid(pid_, &status, 0);
    if (WIFSIGNALED(status)) return failure("crashed", strsignal(WTERMSIG(status)));
    return failure("crashed", fmt::format("exited with status {}", WEXITSTATUS(status)));
  }

  pid_t pid_ = -1;
  int socket_ = -1;
  int log_ = -1;
  std::set<pid_t> hosts_;
  std::string answers_;
  std::string output_;
};

Json timed_out(const Limits& limits) {
  return failure("timeout", fmt::format("over the time limit of {} s", limits.seconds));
}

Isolation::Isolation(Work work) : work_(std::move(work)) { prctl(PR_SET_CHILD_SUBREAPER, 1); }

Isolation::~Isolation() = default;

std::optional<Json> Isolation::run(const Json& task, const Limits& limits) {
  if (!worker_) worker_ = std::make_unique<Worker>(work_, scratch());
  std::optional<Json> outcome = worker_->run(task, limits);
  if (!outcome || outcome->at("status") != "ok") worker_.reset();
  return outcome;
}

}  // namespace driftmix
