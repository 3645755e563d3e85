#pragma once

#include "analysis/requests/data_request.hpp"

namespace driftmix {

/// Real data, divided into the holdouts on which every method is scored.
struct Dataset {
  std::string name;
  Columns columns;
  std::shared_ptr<const CrossValidation> exercises;
  std::string content;  ///< As `CrossValidation::content`.

  [[nodiscard]] static Dataset read(const std::string& name, const DataRequest& source, std::uint64_t seed,
                                    Notes& notes);
};

/// A path that may start with `$NAME/`, for the folder in that environment variable. It is empty if that is not set.
[[nodiscard]] std::filesystem::path expand_path(const std::string& text, const std::filesystem::path& relative_to);

}  // namespace driftmix
