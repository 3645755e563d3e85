#pragma once

#include "casestudy/read/records.hpp"
#include "core/base/error.hpp"
#include "core/data/labels.hpp"

namespace driftmix::cgm {

/// A column of the roster, with a cell for each subject.
struct Covariate {
  Labels labels;
  bool categories;  ///< It is text, a site or the like, or was asked for as `factor(NAME)`.

  /// Throws InputError if the roster has no such column, or if it holds numbers with some text among them.
  Covariate(const std::vector<Subject>& subjects, std::string name, Notes& notes);

  /// A row for each subject, with NaN for a missing cell: its number, or a column for each category but the first.
  [[nodiscard]] Matrix design() const;
  [[nodiscard]] std::string cell(Index subject) const;
  /// Such as "age, as a number".
  [[nodiscard]] std::string description() const;
};

}  // namespace driftmix::cgm
