#include "cli/terminal.hpp"

#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix::cli {
namespace {

std::string as_flag(std::string_view name, std::string_view value) {
  return value.empty() ? dashed(name) : fmt::format("{} {}", dashed(name), shell_quote(std::string(value)));
}

std::string as_argument(std::string_view name, std::string_view value) {
  return value.empty() ? fmt::format("`{}`", name) : fmt::format("`{}` {}", name, value);
}

}  // namespace

std::string dashed(std::string_view name) {
  std::string flag = fmt::format("--{}", name);
  std::ranges::replace(flag, '_', '-');
  return flag;
}

Terminal::Terminal() {
  if (const char* path = std::getenv("DRIFTMIX_NOTES")) notes_path_ = path;
  set_option_spelling(notes_path_.empty() ? as_flag : as_argument);
}

void Terminal::give(const Frame& table) {
  flush();
  write_file("-", std::exchange(has_header_, true) ? to_csv_rows(table) : to_csv(table));
}

void Terminal::hear(commands::NoteKind kind, const std::string& text) {
  static constexpr std::array names{"summary", "remark", "choice", "warning", "status", "holding"};
  static constexpr std::array marks{"note: ", "note: ", "note: ", "warning: ", "", "note: "};
  const auto place = static_cast<std::size_t>(kind);
  std::fprintf(stderr, "%s%s\n", marks[place], text.c_str());
  heard_.row(names[place], text);
}

int Terminal::finish(int status, const std::string& error) {
  if (!error.empty()) {
    std::fprintf(stderr, "driftmix: %s\n", error.c_str());
    heard_.row("error", error);
  }
  try {
    if (!notes_path_.empty()) write_file(notes_path_, to_csv(heard_));
  } catch (const std::exception& failure) {
    std::fprintf(stderr, "driftmix: %s\n", failure.what());
    return 1;
  }
  return status;
}

}  // namespace driftmix::cli
