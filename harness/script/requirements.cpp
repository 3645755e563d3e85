#include "harness/script/requirements.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {
namespace {

bool is_r(const std::filesystem::path& script) { return lower(script.extension().string()) == ".r"; }

std::string installed_version(const std::string& package, std::vector<std::string> command, bool in_r) {
  const char* r_query = "writeLines(tryCatch(format(packageVersion(commandArgs(TRUE)[1])), error = function(e) ''))";
  const char* python_query =
      "import sys, importlib.metadata as m; print(next((d.version for d in m.distributions(name=sys.argv[1])), ''))";
  command.insert(command.end(), {in_r ? "-e" : "-c", in_r ? r_query : python_query, package});
  try {
    return Subprocess(command).read_line().value_or("");
  } catch (const std::exception&) {  // The interpreter itself is missing.
    return "";
  }
}

}  // namespace

std::vector<std::string> declared(const std::string& script_text, const std::string& key) {
  std::vector<std::string> words;
  for (const std::string& line : split(script_text, '\n')) {
    for (const char* comment : {"#", "//", "%", "--"}) {
      const std::string start = fmt::format("{} {}:", comment, key);
      if (!line.starts_with(start)) continue;
      for (const std::string& word : split(line.substr(start.size(), line.find('\r') - start.size()), ','))
        words.emplace_back(trim(word));
    }
  }
  std::erase(words, "");
  return words;
}

std::vector<std::string> interpreter_for(const std::filesystem::path& script,
                                         const std::vector<std::string>& interpreter) {
  if (interpreter.empty() && script.extension() == ".py") return {python(), "-B"};
  if (interpreter.empty() && is_r(script)) return {"Rscript"};
  return interpreter;
}

Settings installed_versions(const std::vector<std::string>& packages, const std::filesystem::path& script,
                            const std::vector<std::string>& interpreter) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '.' || letter == '-' || letter == '_';
  };
  Settings versions;
  for (const std::string& package : packages) {
    if (!is_r(script) && script.extension() != ".py")
      throw InputError("only scripts in R or Python can name requirements");
    if (package.empty() || package[0] == '-' || !std::ranges::all_of(package, is_plain))
      throw InputError("a requirement is a package's bare name, unlike '{}'", excerpt(package));
    versions[package] = installed_version(package, interpreter_for(script, interpreter), is_r(script));
  }
  return versions;
}

std::string missing_packages_text(const Settings& versions, const std::filesystem::path& script,
                                  const std::vector<std::string>& interpreter) {
  std::vector<std::string> missing;
  for (const auto& [package, version] : versions) {
    if (version.empty()) missing.push_back(package);
  }
  const std::string program = shell_quote(interpreter_for(script, interpreter).at(0));
  const std::string command =
      is_r(script) ? fmt::format("{} -e \"install.packages(c('{}'))\"", program, fmt::join(missing, "', '"))
                   : fmt::format("{} -m pip install {}", program, fmt::join(missing, " "));
  return fmt::format("the script needs {}; install with: {}", fmt::join(missing, ", "), command);
}

}  // namespace driftmix
