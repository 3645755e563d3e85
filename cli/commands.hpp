#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/base/types.hpp"

namespace CLI {
class App;
}

namespace driftmix::cli {

/// A subcommand under construction. It wraps CLI11, which is slow to compile, so that only one file includes that.
class Command {
 public:
  explicit Command(CLI::App* app) : app_(app) {}

  Command subcommand(const std::string& name, const std::string& summary, const std::string& example = "");
  /// Names without dashes are positional. A list takes several words if positional, and otherwise comma-separated
  /// values or repeats.
  Command& option(const std::string& name, std::string& value, const std::string& help);
  Command& option(const std::string& name, std::vector<std::string>& values, const std::string& help);
  Command& option(const std::string& name, double& value, const std::string& help);
  Command& option(const std::string& name, Index& value, const std::string& help, Index min = 0,
                  Index max = std::numeric_limits<Index>::max());
  Command& choice(const std::string& name, std::string& value, const std::string& help,
                  const std::vector<std::string>& choices);
  Command& flag(const std::string& name, bool& value, const std::string& help);
  /// One word at a time, any number of times. `form` shows what a word looks like.
  Command& repeated(const std::string& name, std::vector<std::string>& words, const std::string& form,
                    const std::string& help);
  /// `--set key=value`, any number of times.
  Command& settings(std::vector<std::string>& words);
  Command& threads();
  /// Makes the last option compulsory.
  Command& required();
  void run(std::function<void()> action);

 private:
  CLI::App* app_;
};

/// Parses the command line and runs it. Returns the exit status.
int run_command_line(int argc, const char* const* argv, const std::function<void(Command&)>& define);

void add_fit_commands(Command& root);
void add_query_commands(Command& root);
void add_assessment_commands(Command& root);
void add_group_commands(Command& root);
void add_study_commands(Command& root);
void add_cgm_commands(Command& root);

}  // namespace driftmix::cli
