#pragma once

#include "analysis/exercises.hpp"
#include "core/io/series_file.hpp"

namespace driftmix {

/// What a study file says about real data. All but the last three are as the flags of `fit`.
struct DatasetSource {
  std::filesystem::path path;
  FormatWords format{};
  ColumnChoice columns{};
  std::string window{};
  std::string period{};
  std::vector<std::string> support{};
  std::string fold{};  ///< The column of folds.
  std::optional<Index> folds{};
  std::optional<Index> left_out{};
};

/// Real data, divided into the exercises that every method does.
struct Dataset {
  std::string name;
  Columns columns;
  std::shared_ptr<const Exercises> exercises;
  std::string content;  ///< As `Exercises::content`.

  [[nodiscard]] static Dataset read(const std::string& name, const DatasetSource& source, std::uint64_t seed,
                                    Notes& notes);
};

/// A path that may start with `$NAME/`, for the folder in that environment variable. It is empty if that is not set.
[[nodiscard]] std::filesystem::path expand_path(const std::string& text, const std::filesystem::path& relative_to);

}  // namespace driftmix
