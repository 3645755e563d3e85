#include "cli/commands.hpp"

#include <CLI/CLI.hpp>
#include <charconv>
#include <csignal>

#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::cli {
namespace {

/// CLI11 would only list the words that it does not know. This suggests what was meant.
void reject_unknown_words(const CLI::App& app) {
  const std::vector<std::string> words = app.remaining();
  const auto commands = app.get_subcommands([](const CLI::App*) { return true; });
  std::vector<std::string> known;
  if (!words.empty() && words[0].starts_with('-')) {
    for (const CLI::Option* option : app.get_options()) {
      if (option->nonpositional()) known.push_back(option->get_name());
    }
    throw unknown_name("flag", words[0].substr(0, words[0].find('=')), known);
  }
  for (const CLI::App* command : commands) known.push_back(command->get_name());
  if (!words.empty() && !known.empty()) throw unknown_name("command", words[0], known);
  if (!words.empty()) throw InputError("unexpected argument '{}'; see --help", excerpt(words[0]));
  for (const CLI::App* command : app.get_subcommands()) reject_unknown_words(*command);
}

std::string as_flag(std::string_view name, std::string_view value) {
  std::string flag = fmt::format("--{}", name);
  std::ranges::replace(flag, '_', '-');
  return value.empty() ? flag : fmt::format("{} {}", flag, value);
}

int fail(int status, std::string_view message) {
  std::fprintf(stderr, "driftmix: %.*s\n", static_cast<int>(message.size()), message.data());
  return status;
}

}  // namespace

Command Command::subcommand(const std::string& name, const std::string& summary, const std::string& example) {
  app_->require_subcommand(1);
  CLI::App* command = app_->add_subcommand(name, summary);
  command->require_subcommand(0, 0)->footer(example.empty() ? "" : "Example:\n  driftmix " + example);
  return Command(command);
}

Command& Command::option(const std::string& name, std::string& value, const std::string& help) {
  app_->add_option(name, value, help)->capture_default_str();
  return *this;
}

Command& Command::option(const std::string& name, std::vector<std::string>& values, const std::string& help) {
  CLI::Option* added = app_->add_option(name, values, help);
  if (name.starts_with('-')) added->delimiter(',')->allow_extra_args(false)->type_name("A,B");
  return *this;
}

Command& Command::option(const std::string& name, double& value, const std::string& help) {
  const CLI::Validator finite(
      [](const std::string& text) { return to_number(text) ? "" : "'" + text + "' is not a finite number"; }, "");
  app_->add_option(name, value, help)->capture_default_str()->check(finite);
  return *this;
}

Command& Command::option(const std::string& name, Index& value, const std::string& help, Index min, Index max) {
  const auto read = [=, &value](const std::string& text) {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || value < min || value > max) {
      throw InputError("{} takes a whole number from {} to {}, not '{}'", name, min, max, excerpt(text));
    }
  };
  app_->add_option_function<std::string>(name, read, help)
      ->type_name("N")
      ->default_str(value >= min ? std::to_string(value) : "");
  return *this;
}

Command& Command::choice(const std::string& name, std::string& value, const std::string& help,
                         const std::vector<std::string>& choices) {
  const auto read = [=, &value](const std::string& text) {
    value = lower(text);
    if (std::ranges::count(choices, value) == 0) throw unknown_name("value of " + name, text, choices);
  };
  app_->add_option_function<std::string>(name, read, help)
      ->type_name(fmt::format("{}", fmt::join(choices, "|")))
      ->default_str(value);
  return *this;
}

Command& Command::flag(const std::string& name, bool& value, const std::string& help) {
  app_->add_flag(name, value, help);
  return *this;
}

Command& Command::repeated(const std::string& name, std::vector<std::string>& words, const std::string& form,
                           const std::string& help) {
  app_->add_option(name, words, help)->allow_extra_args(false)->type_name(form);
  return *this;
}

Command& Command::settings(std::vector<std::string>& words) {
  return repeated("--set", words, "KEY=VALUE", "Set an option of the method; `driftmix methods NAME` lists them");
}

Command& Command::threads() {
  app_->add_option_function<int>("--threads", set_threads,
                                 "Threads to use (default: one per core); results do not depend on it")
      ->check(CLI::Range(0, 4096).description(""))
      ->type_name("N");
  return *this;
}

Command& Command::required() {
  app_->get_options().back()->required();
  return *this;
}

void Command::run(std::function<void()> action) { app_->final_callback(std::move(action)); }

int run_command_line(int argc, const char* const* argv, const std::function<void(Command&)>& define) {
  std::signal(SIGXFSZ, SIG_IGN);  // A file size limit is then an ordinary write error.
  set_option_spelling(as_flag);
  CLI::App app("Distributions that change over time: fit them, query them, and compare methods.", "driftmix");
  app.set_version_flag("--version", "driftmix " + version());
  app.footer(
      "Tables go to standard output as CSV, and notes to standard error.\n"
      "The exit status is 0 on success, 2 for bad usage or input, and 1 for any other failure.");
  try {
    Command root(&app);
    define(root);
    try {
      app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      if (error.get_exit_code() == 0) return app.exit(error);
      reject_unknown_words(app);
      if (argc == 1) std::fputs(app.help().c_str(), stderr);
      return fail(2, fmt::format("{}; see --help", error.what()));
    }
    return 0;
  } catch (const InputError& error) {
    return fail(2, error.what());
  } catch (const std::bad_alloc&) {
    return fail(1, "out of memory");
  } catch (const std::exception& error) {
    return fail(1, error.what());
  }
}

}  // namespace driftmix::cli
