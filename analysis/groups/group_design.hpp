#pragma once

#include "core/io/series_file.hpp"

namespace driftmix {

/// Where groups can be compared, and what may be permuted.
struct GroupDesign {
  /// What changes its group as a whole: a subject, a subject's rows in one group, or a lone row.
  struct Unit {
    Index group;
    Index stratum;  ///< It trades places only within this.
  };
  /// Consecutive rows, in which at least two groups have two units each.
  struct Window {
    Index begin;
    Index end;
    double t;

    [[nodiscard]] Index size() const { return end - begin; }
  };

  Series rows;      ///< In one order, however they arrived.
  Matrix compared;  ///< Their values, or with covariates or gaps their normal scores.
  Indices unit_of_row;
  std::vector<Unit> units;
  std::vector<Window> windows;  ///< Empty if the groups share no stretch of time.
  Index groups;
  bool paired = false;  ///< Most subjects have rows in several groups, so groups are permuted within subjects.
  bool pooled = false;  ///< Some window holds several times.
  /// So much larger is the variance of a sum over the units than it would be if they were independent.
  double overlap = 1;

  /// Throws InputError if a subject is in several strata, or if only a few are in several groups.
  GroupDesign(const Observations& data, std::optional<double> window);

  [[nodiscard]] Index group_of(Index row) const { return units[unit_of_row[row]].group; }

 private:
  void find_units(const Observations& data, const Indices& order);
  void find_windows(std::optional<double> width);
  [[nodiscard]] Index groups_within(Index begin, Index end) const;
  [[nodiscard]] bool times_overlap() const;
};

}  // namespace driftmix
