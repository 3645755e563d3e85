#include "harness/study/study.hpp"

#include <cstdlib>

namespace driftmix {

Dataset Dataset::read(const std::string& name, const DataRequest& source, std::uint64_t seed, Notes& notes) {
  const Observations data = source.with_partial_rows().read(notes);
  const auto holdouts = std::make_shared<const CrossValidation>(source.holdouts(data, seed));
  std::ranges::copy(holdouts->notes(), std::back_inserter(notes));
  return {name, data.columns, holdouts, holdouts->content()};
}

std::filesystem::path expand_path(const std::string& text, const std::filesystem::path& relative_to) {
  const std::size_t slash = text.find('/');
  if (!text.starts_with('$') || slash == std::string::npos) return relative_to / text;
  const char* folder = std::getenv(text.substr(1, slash - 1).c_str());
  if (folder == nullptr || *folder == '\0') return {};
  return std::filesystem::path(folder) / text.substr(slash + 1);
}

}  // namespace driftmix
