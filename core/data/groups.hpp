#pragma once

#include <functional>

#include "core/data/observations.hpp"

namespace driftmix {

inline constexpr Index most_groups = 1000;

/// The groups of a model or of some rows. Where there are none, there is one without a name, so that no caller needs
/// a second path.
struct Groups {
  std::string column{};
  std::vector<std::string> names{""};

  /// Throws InputError for more than `most_groups`.
  [[nodiscard]] static Groups of(const Labels& labels);

  [[nodiscard]] Index size() const { return count(names); }
  [[nodiscard]] bool has_column() const { return !column.empty(); }
  /// A table's cell for the column of groups, which is no cell where there is no such column.
  [[nodiscard]] std::vector<std::string> cell(const std::string& text) const;
  /// What stands before a message about one group.
  [[nodiscard]] std::string prefix(Index group) const;

  /// The series of `data`, with each row's place among these groups. Throws InputError for a label that is none.
  [[nodiscard]] Series placed(const Observations& data) const;
  /// The rows of `data` in each group. Rows without labels are in every one.
  [[nodiscard]] std::vector<Indices> rows(const Observations& data) const;

  /// Calls `work` for each group, whose prefix then stands before its errors and its notes.
  void each(Notes& notes, const std::function<void(Index group, Notes&)>& work) const;
  /// The same for work that gives a table. They are stacked, after the column of groups.
  [[nodiscard]] Frame stack(Notes& notes, const std::function<Frame(Index group, Notes&)>& table) const;
};

}  // namespace driftmix
