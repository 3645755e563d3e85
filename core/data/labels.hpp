#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/base/error.hpp"
#include "core/base/types.hpp"

namespace driftmix {

/// Whether a cell is blank, "NA" or its like.
[[nodiscard]] bool is_missing_label(std::string_view cell);

/// A column that sorts rows into groups, subjects or strata.
struct Labels {
  std::string column{};              ///< Empty if there is none.
  std::vector<std::string> names{};  ///< Numbers by their size, and then text, whatever the order of the rows.
  Indices of_row{};                  ///< A place in `names`, or -1 for a missing cell.

  /// Words such as "none" and "-" are labels here, and only blanks, "NA" and its like are missing.
  [[nodiscard]] static Labels of(std::string column, const std::vector<std::string>& cells);

  /// The same for cells that are known to be labels, of which only blank ones are missing.
  [[nodiscard]] static Labels verbatim(std::string column, const std::vector<std::string>& cells);

  [[nodiscard]] bool empty() const { return column.empty(); }
  [[nodiscard]] Index size() const { return count(names); }
  /// Only those rows, and the names that they have.
  [[nodiscard]] Labels select(const Indices& rows) const;
  /// The rows of each name.
  [[nodiscard]] std::vector<Indices> rows() const;
  /// Warns of names that differ only in case. `kind` says what they are, as in "groups".
  void warn_of_like_names(std::string_view kind, Notes& notes) const;
};

/// The place of `name`, or of the same number in another spelling.
[[nodiscard]] std::optional<Index> place_of_label(const std::vector<std::string>& names, const std::string& name);
/// The same, but it throws InputError, with the nearest, if there is none.
[[nodiscard]] Index find_label(const std::vector<std::string>& names, const std::string& name, std::string_view kind);

}  // namespace driftmix
