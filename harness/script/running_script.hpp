#pragma once

#include <filesystem>
#include <functional>
#include <list>
#include <memory>
#include <set>

#include "core/estimation/options.hpp"
#include "harness/system/subprocess.hpp"

// A script's start-up, such as its imports, can take far longer than its fit. So where a script in Python or R first
// needs the arguments of its run, it becomes a host: it forks, and does so again for each later run. No run then sees
// what another did. sitecustomize.py and driftmix_script.R are the other side of this.
namespace driftmix {

/// How to start a script. Without an `interpreter`, `.py` and `.R` files get theirs and others run directly.
struct ScriptCall {
  std::filesystem::path script;
  std::vector<std::string> interpreter;
  Settings settings;   ///< It gets them as they are.
  std::string code{};  ///< Tells it from any other script, whatever its settings.
};

/// While one of these lives, the hosts that this process starts wait for further runs, and every script lists the
/// files that it loads, in the file `lists / code`. The process must have one thread.
class ScriptHosts {
 public:
  /// `on_host` is told of each process that has become a host.
  ScriptHosts(std::filesystem::path lists, std::function<void(pid_t)> on_host);
  ~ScriptHosts();
  ScriptHosts(const ScriptHosts&) = delete;
  ScriptHosts& operator=(const ScriptHosts&) = delete;

  [[nodiscard]] std::set<pid_t> waiting() const;

 private:
  friend class RunningScript;

  std::filesystem::path lists_;
  std::function<void(pid_t)> on_host_;
  std::list<std::pair<std::string, std::unique_ptr<Subprocess>>> waiting_;  // With the code of each.
};

/// One run of a script, which ends with this object.
class RunningScript {
 public:
  /// The script gets `arguments`, and then its settings.
  RunningScript(const ScriptCall& call, std::vector<std::string> arguments);
  ~RunningScript();
  RunningScript(const RunningScript&) = delete;
  RunningScript& operator=(const RunningScript&) = delete;

  /// The words of the next line that starts with "= ", as libraries may print what they like in between. Throws if the
  /// run ends first.
  [[nodiscard]] std::vector<std::string> reply();
  [[nodiscard]] Subprocess& pipes() { return *process_; }
  /// The processor time of the run so far.
  struct Seconds {
    double own = 0;        ///< With that of the programs that it has waited for.
    double of_others = 0;  ///< Of those that it has started and that still run.
  };
  [[nodiscard]] Seconds seconds() const;

 private:
  bool end_fork();

  std::string code_;
  std::unique_ptr<Subprocess> process_;
  pid_t fork_ = 0;  // The run, if `process_` is its host.
  bool has_replied_ = false;
  bool is_reusable_ = false;
};

}  // namespace driftmix
