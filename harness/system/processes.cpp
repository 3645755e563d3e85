#include "harness/system/processes.hpp"

#include <linux/kcmp.h>
#include <poll.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <map>

#include "core/base/strings.hpp"

namespace driftmix {
namespace {

std::optional<ProcessUse> use_of(pid_t pid) {
  std::string line;
  if (!std::getline(std::ifstream("/proc/" + std::to_string(pid) + "/stat"), line, '\0')) return std::nullopt;
  const std::vector<std::string> fields = split(line.substr(line.rfind(')') + 1), ' ');
  if (fields.size() < 23) return std::nullopt;
  const auto field = [&](int number) { return to_number(fields[number - 2]).value_or(0); };  // As proc(5) counts.
  const auto ticks = static_cast<double>(sysconf(_SC_CLK_TCK));
  double own = (field(14) + field(15)) / ticks;
  clockid_t clock{};
  if (timespec finer{}; clock_getcpuclockid(pid, &clock) == 0 && clock_gettime(clock, &finer) == 0)
    own = static_cast<double>(finer.tv_sec) + 1e-9 * static_cast<double>(finer.tv_nsec);
  return ProcessUse{pid, static_cast<pid_t>(field(4)), field(24) * getpagesize() / 0x1p20,
                    own + (field(16) + field(17)) / ticks};
}

}  // namespace

std::vector<ProcessUse> process_tree(pid_t root) {
  std::multimap<pid_t, ProcessUse> children;
  std::vector<ProcessUse> found;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc", ignored)) {
    const auto pid = to_number(entry.path().filename().string());
    const std::optional<ProcessUse> use = pid ? use_of(static_cast<pid_t>(*pid)) : std::nullopt;
    if (use) children.emplace(use->parent, *use);
    if (use && use->pid == root) found.push_back(*use);
  }
  for (std::size_t i = 0; i < found.size(); ++i) {
    const auto [begin, end] = children.equal_range(found[i].pid);
    for (auto child = begin; child != end; ++child) found.push_back(child->second);
  }
  return found;
}

double proportional_megabytes(const ProcessUse& process) {
  // A process that is about to load its program has its parent's very pages, which Linux does not count as shared.
  if (syscall(SYS_kcmp, process.pid, process.parent, KCMP_VM, 0, 0) == 0) return 0;
  std::ifstream maps("/proc/" + std::to_string(process.pid) + "/smaps");
  double kilobytes = 0;
  for (std::string word; maps >> word;) {
    if (double share = 0; word == "Pss:" && maps >> share) kilobytes += share;
  }
  return kilobytes / 1024;
}

void end_descendants(const std::set<pid_t>& spared) {
  siginfo_t any{};
  for (bool found = true; found && waitid(P_ALL, 0, &any, WEXITED | WNOHANG | WNOWAIT) == 0;) {
    found = false;
    for (const ProcessUse& process : process_tree(getpid())) {
      if (process.pid == getpid() || spared.contains(process.pid)) continue;
      found = true;
      kill(process.pid, SIGKILL);
      waitpid(process.pid, nullptr, WNOHANG);
    }
    if (found) poll(nullptr, 0, 1);
  }
}

}  // namespace driftmix
