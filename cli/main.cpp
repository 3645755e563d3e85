// The command line: each command's flags, handed to CLI11.
#include <CLI/CLI.hpp>
#include <csignal>

#include "cli/terminal.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::cli {
namespace {

void add_flag(CLI::App& app, const Flag& flag) {
  const std::string name = flag.is_positional() ? flag.name : dashed(flag.name);
  const auto take = [flag, name](const std::string& word) {
    if (flag.required && word.empty()) throw InputError("{} must not be empty", name);
    flag.take(word);
  };
  CLI::Option* option = nullptr;
  if (flag.form == Flag::Form::toggle) {
    option = app.add_flag_callback(
        name, [take] { take("true"); }, flag.help);
  } else if (flag.form == Flag::Form::word) {
    option = app.add_option_function<std::string>(name, take, flag.help);
  } else {
    using Words = std::vector<std::string>;
    option = app.add_option_function<Words>(
        name, [take](const Words& words) { std::ranges::for_each(words, take); }, flag.help);
    if (!flag.is_positional()) option->allow_extra_args(false)->delimiter(flag.form == Flag::Form::list ? ',' : '\0');
  }
  if (!flag.is_positional()) option->type_name(flag.shape);
  option->default_str(flag.fallback)->required(flag.required);
}

/// Only a command that is among the `given` words gets its flags, which spares the start of every run.
void add_command(CLI::App& root, const commands::Command& command, const std::vector<std::string>& given,
                 Terminal& terminal) {
  const std::vector<std::string> words = split(command.name, ' ');
  CLI::App* parent = words.size() > 1 ? root.get_subcommand(words[0]) : &root;
  CLI::App* app = parent->require_subcommand(1)->add_subcommand(words.back(), command.summary);
  app->require_subcommand(0, 0)->footer(command.example.empty() ? "" : "Example:\n  driftmix " + command.example);
  if (!command.request || std::ranges::count(given, words.back()) == 0) return;

  const std::shared_ptr<commands::Request> request = command.request();
  const auto threads = std::make_shared<Index>(-1);
  Flags flags;
  request->describe(flags);
  flags.option("threads", *threads, "Threads to use (default: one per core); results do not depend on it", 0, 4096);
  for (const Flag& flag : flags.all()) add_flag(*app, flag);
  app->final_callback([request, threads, &terminal] {
    if (*threads >= 0) set_threads(static_cast<int>(*threads));
    terminal.perform(*request);
  });
}

/// A flag as messages name it.
std::string spelt(std::string flag) {
  if (!flag.starts_with("--")) return flag;
  std::ranges::replace(flag, '-', '_');
  return option_name(flag.substr(2));
}

/// CLI11 would only list the words that it does not know. This suggests what was meant.
void reject_unknown_words(const CLI::App& app) {
  const std::vector<std::string> words = app.remaining();
  std::vector<std::string> known;
  if (!words.empty() && words[0].starts_with('-')) {
    for (const CLI::Option* option : app.get_options()) {
      if (option->nonpositional()) known.push_back(spelt(option->get_name()));
    }
    throw unknown_name("flag", spelt(words[0].substr(0, words[0].find('='))), known);
  }
  for (const CLI::App* command : app.get_subcommands([](const CLI::App*) { return true; }))
    known.push_back(command->get_name());
  if (!words.empty() && !known.empty()) throw unknown_name("command", words[0], known);
  if (!words.empty()) throw InputError("unexpected argument '{}'; see --help", excerpt(words[0]));
  for (const CLI::App* command : app.get_subcommands()) reject_unknown_words(*command);
}

void run_command_line(int argc, const char* const* argv, Terminal& terminal) {
  CLI::App app("Distributions that change over time: fit them, query them, and compare methods.", "driftmix");
  app.set_version_flag("--version", "driftmix " + version());
  app.footer(
      "Tables go to standard output as CSV, and notes to standard error.\n"
      "The exit status is 0 on success, 2 for bad usage or input, and 1 for any other failure.");
  const std::vector<std::string> given(argv + 1, argv + argc);
  for (const commands::Command& command : commands::all_commands()) add_command(app, command, given, terminal);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& help) {
    app.exit(help);
  } catch (const CLI::ParseError& error) {
    reject_unknown_words(app);
    if (argc == 1) std::fputs(app.help().c_str(), stderr);
    throw InputError("{}; see --help", error.what());
  }
}

}  // namespace
}  // namespace driftmix::cli

int main(int argc, char** argv) {
  std::signal(SIGXFSZ, SIG_IGN);  // A file size limit is then an ordinary write error.
  driftmix::enable_foreign_tables();
  driftmix::cli::Terminal terminal;
  try {
    driftmix::cli::run_command_line(argc, argv, terminal);
  } catch (const driftmix::InputError& error) {
    return terminal.finish(2, error.what());
  } catch (const std::bad_alloc&) {
    return terminal.finish(1, "out of memory");
  } catch (const std::exception& error) {
    return terminal.finish(1, error.what());
  }
  return terminal.finish(0);
}
