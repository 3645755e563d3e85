#include "harness/system/installation.hpp"

#include <fstream>

#include "core/base/dates.hpp"
#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/simd/kernels.hpp"
#include "harness/system/build_info.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {

namespace fs = std::filesystem;

namespace {

fs::path named_command;
std::string named_interpreter;

}  // namespace

void set_installation(const fs::path& command, const std::string& interpreter) {
  named_command = command;
  named_interpreter = interpreter;
}

fs::path executable() { return named_command.empty() ? fs::read_symlink("/proc/self/exe") : named_command; }

fs::path resources() {
  const fs::path prefix = executable().parent_path().parent_path();
  for (const fs::path& folder : {prefix / "share" / "driftmix", prefix}) {
    if (fs::exists(folder / "plots" / "__main__.py")) return folder;
  }
  return build_info::source_folder;
}

std::string python() {
  if (const char* chosen = std::getenv("DRIFTMIX_PYTHON")) return chosen;
  if (!named_interpreter.empty()) return named_interpreter;
  const fs::path own = resources() / ".venv" / "bin" / "python";
  return fs::exists(own) ? own.string() : "python3";
}

void draw(const std::vector<std::string>& arguments) {
  std::vector<std::string> command{python(), "-B", resources() / "plots"};
  command.insert(command.end(), arguments.begin(), arguments.end());
  Subprocess drawing(command);
  const std::optional<std::string> cause = drawing.read_line();
  const int status = drawing.wait();
  if (status == 2 && cause) throw InputError("{}", *cause);
  if (status != 0) throw std::runtime_error(cause.value_or("drawing the figures failed"));
}

Json provenance() {
  std::string processor = "unknown";
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line) && processor == "unknown";) {
    if (line.starts_with("model name")) processor = trim(std::string_view(line).substr(line.find(':') + 1));
  }
  return {{"driftmix", version()},
          {"commit", build_info::commit},
          {"compiler", build_info::compiler},
          {"processor", processor},
          {"instructions", simd::instruction_set()},
          {"threads", thread_count()},
          {"date", format_date(static_cast<double>(std::time(nullptr))) + "Z"}};
}

std::string device_fingerprint() { return code_fingerprint("harness/gpu"); }

std::string version() { return build_info::version; }

std::string code_fingerprint(const std::string& source) {
  for (const build_info::Fingerprint* entry = build_info::fingerprints; entry->source != nullptr; ++entry) {
    if (source == entry->source) return entry->hash;
  }
  // Code from outside this project is only known through the program that it is linked into.
  static const std::string whole = [] {
    std::ifstream program(executable(), std::ios::binary);
    return fmt::format("{:016x}", stable_hash(std::string(std::istreambuf_iterator<char>(program), {})));
  }();
  return whole;
}

}  // namespace driftmix
