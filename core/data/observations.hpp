#pragma once

#include "core/data/columns.hpp"
#include "core/data/labels.hpp"
#include "core/data/series.hpp"

namespace driftmix {

/// A series with all that its table said about it.
struct Observations {
  Series series;
  Columns columns{};
  Indices rows{};         ///< The table's row behind each row of the series.
  bool unfolded = false;  ///< The table was wide, so each of its rows gave several.
  Labels subjects{};
  Labels groups{};
  Labels strata{};
  Indices fold{};  ///< Each row's fold, if the table gives them. Negative ones are never scored.
  Labels roles{};  ///< What a benchmark does with each row, if the table says.
  Labels sites{};  ///< As the table names them, also where a model does not know them.

  [[nodiscard]] Observations select(const Indices& kept) const;
  /// Sets the labels, and the series' subjects with them.
  void label(Labels new_subjects, Labels new_groups, Labels new_strata);
  /// The rows of `count_out`, with their labels.
  [[nodiscard]] Observations counted_out() const;
};

}  // namespace driftmix
