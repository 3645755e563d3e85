#include "harness/system/subprocess.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>
#include <system_error>
#include <utility>

#include "core/base/strings.hpp"

namespace driftmix {
namespace {

/// As C takes a list of words. It points into `words`.
std::vector<char*> c_list(const std::vector<std::string>& words) {
  std::vector<char*> list;
  list.reserve(words.size() + 1);
  for (const std::string& word : words) list.push_back(const_cast<char*>(word.c_str()));
  list.push_back(nullptr);
  return list;
}

std::vector<std::string> environment_with(const std::vector<std::string>& variables) {
  std::vector<std::string> all = variables;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view own = *entry;
    const auto replaces = [&](const std::string& other) { return other.starts_with(own.substr(0, own.find('=') + 1)); };
    if (std::ranges::none_of(variables, replaces)) all.emplace_back(own);
  }
  return all;
}

}  // namespace

Subprocess::Subprocess(const std::vector<std::string>& arguments, const std::vector<std::string>& variables) {
  std::array<int, 2> to_child{};
  std::array<int, 2> from_child{};
  if (pipe2(to_child.data(), O_CLOEXEC) != 0 || pipe2(from_child.data(), O_CLOEXEC) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot open a pipe");
  }
  std::signal(SIGPIPE, SIG_IGN);  // A child that has died then shows as a failed write.
  const std::vector<char*> words = c_list(arguments);
  const std::vector<std::string> environment = environment_with(variables);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, to_child[0], STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, from_child[1], STDOUT_FILENO);
  const int error = posix_spawnp(&pid_, words[0], &actions, nullptr, words.data(), c_list(environment).data());
  posix_spawn_file_actions_destroy(&actions);
  close(to_child[0]);
  close(from_child[1]);
  if (error != 0) {
    close(to_child[1]);
    close(from_child[0]);
    throw std::runtime_error(fmt::format("cannot run '{}': {}", arguments[0], std::strerror(error)));
  }
  input_ = fdopen(to_child[1], "w");
  output_ = fdopen(from_child[0], "r");
}

Subprocess::~Subprocess() {
  signal(SIGKILL);
  wait();
  std::fclose(output_);
}

void Subprocess::signal(int number) const {
  if (pid_ > 0) kill(pid_, number);
}

bool Subprocess::write_line(const std::string& line) {
  return input_ != nullptr && std::fputs(line.c_str(), input_) >= 0 && std::fputc('\n', input_) >= 0 &&
         std::fflush(input_) == 0;
}

std::optional<std::string> Subprocess::read_line() {
  std::string line;
  for (int c = 0; (c = getc_unlocked(output_)) != '\n';) {
    if (c == EOF) return std::nullopt;
    if (c != '\r') line += static_cast<char>(c);
  }
  return line;
}

bool Subprocess::write_bytes(std::span<const std::byte> bytes) {
  return input_ != nullptr && std::fwrite(bytes.data(), 1, bytes.size(), input_) == bytes.size() &&
         std::fflush(input_) == 0;
}

bool Subprocess::read_bytes(std::span<std::byte> bytes) {
  return std::fread(bytes.data(), 1, bytes.size(), output_) == bytes.size();
}

int Subprocess::wait() {
  if (input_ != nullptr) std::fclose(std::exchange(input_, nullptr));
  int status = 0;
  while (pid_ > 0 && waitpid(pid_, &status, 0) < 0 && errno == EINTR) {
  }
  pid_ = -1;
  return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

std::string shell_quote(const std::string& word) {
  const auto plain = [](char c) { return is_letter(c) || is_digit(c) || contains("-_./=,+:", {&c, 1}); };
  if (!word.empty() && std::ranges::all_of(word, plain)) return word;
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + "'";
}

}  // namespace driftmix
