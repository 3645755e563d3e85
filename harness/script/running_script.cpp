#include "harness/script/running_script.hpp"

#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "core/base/strings.hpp"
#include "harness/script/requirements.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/processes.hpp"

namespace driftmix {
namespace {

ScriptHosts* hosts = nullptr;
constexpr std::size_t most_waiting_hosts = 8;

// What a host and its forks print, each before a number.
constexpr std::string_view fork_started = "=started ";
constexpr std::string_view fork_ended = "=ended ";

/// The variables by which a script in Python or R finds our side of the protocol. Python then also orders a set
/// alike in every run.
std::vector<std::string> helper_variables() {
  const std::filesystem::path folder = resources() / "harness" / "script";
  const char* others = std::getenv("PYTHONPATH");
  const std::string more = others != nullptr && *others != '\0' ? std::string(":") + others : "";
  return {"PYTHONPATH=" + folder.string() + more, "R_TESTS=" + (folder / "driftmix_script.R").string(),
          "PYTHONHASHSEED=0"};
}

/// In hexadecimal, so that an argument may hold any character.
std::string as_one_line(const std::vector<std::string>& arguments) {
  std::string line;
  for (const std::string& argument : arguments) {
    for (const unsigned char byte : argument) line += fmt::format("{:02x}", byte);
    line += ' ';
  }
  return line;
}

}  // namespace

ScriptHosts::ScriptHosts(std::filesystem::path lists, std::function<void(pid_t)> on_host)
    : lists_(std::move(lists)), on_host_(std::move(on_host)) {
  hosts = this;
}

ScriptHosts::~ScriptHosts() { hosts = nullptr; }

std::set<pid_t> ScriptHosts::waiting() const {
  std::set<pid_t> pids;
  for (const auto& host : waiting_) pids.insert(host.second->pid());
  return pids;
}

RunningScript::RunningScript(const ScriptCall& call, std::vector<std::string> arguments) : code_(call.code) {
  for (const auto& [key, value] : call.settings) arguments.push_back(fmt::format("{}={}", key, value));
  std::vector<std::string> variables = helper_variables();
  if (hosts != nullptr) {
    const auto host = std::ranges::find_if(hosts->waiting_, [&](const auto& own) { return own.first == code_; });
    if (host != hosts->waiting_.end()) {
      process_ = std::move(host->second);
      hosts->waiting_.erase(host);
      if (process_->write_line(as_one_line(arguments))) return;
    }
    variables.push_back(fmt::format("DRIFTMIX_HOST_FOR={}", getpid()));
    variables.push_back("DRIFTMIX_LOADED=" + (hosts->lists_ / code_).string());
  }
  std::vector<std::string> command = interpreter_for(call.script, call.interpreter);
  command.push_back(std::filesystem::absolute(call.script));
  command.insert(command.end(), arguments.begin(), arguments.end());
  process_ = std::make_unique<Subprocess>(command, variables);
}

RunningScript::~RunningScript() {
  if (end_fork() && is_reusable_ && hosts != nullptr && hosts->waiting_.size() < most_waiting_hosts)
    hosts->waiting_.emplace_back(code_, std::move(process_));
}

/// Returns whether the fork was still running, and its host has seen it end.
bool RunningScript::end_fork() {
  if (fork_ == 0 || getpgid(fork_) != getpgrp()) return false;
  kill(fork_, SIGKILL);
  while (const auto line = process_->read_line()) {
    if (line->starts_with(fork_ended)) return true;
  }
  return false;
}

std::vector<std::string> RunningScript::reply() {
  const auto no_reply = [](const auto& status) {
    return std::runtime_error(fmt::format("the script ended with status {} and no reply", status));
  };
  while (const auto line = process_->read_line()) {
    if (line->starts_with(fork_started) && hosts != nullptr) {
      fork_ = static_cast<pid_t>(std::max(to_number(line->substr(fork_started.size())).value_or(0), 0.0));
      is_reusable_ = !has_replied_;
      hosts->on_host_(process_->pid());
    } else if (line->starts_with(fork_ended)) {
      fork_ = 0;
      throw no_reply(line->substr(fork_ended.size()));
    } else if (*line == "=" || line->starts_with("= ")) {
      has_replied_ = true;
      std::vector<std::string> words = split(line->substr(1), ' ');
      std::erase(words, "");
      return words;
    }
  }
  throw no_reply(process_->wait());
}

RunningScript::Seconds RunningScript::seconds() const {
  const pid_t run = fork_ != 0 ? fork_ : process_->pid();
  Seconds total;
  for (const ProcessUse& use : process_tree(run)) (use.pid == run ? total.own : total.of_others) += use.seconds;
  return total;
}

}  // namespace driftmix
