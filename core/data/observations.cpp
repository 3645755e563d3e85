#include "core/data/observations.hpp"

#include "core/data/row_weights.hpp"

namespace driftmix {

Observations Observations::select(const Indices& kept) const {
  Observations part{series.select(kept), columns, entries_at(rows, kept), unfolded};
  part.label(subjects.select(kept), groups.select(kept), strata.select(kept));
  part.fold = entries_at(fold, kept);
  part.roles = roles.select(kept);
  part.sites = sites.select(kept);
  return part;
}

void Observations::label(Labels new_subjects, Labels new_groups, Labels new_strata) {
  subjects = std::move(new_subjects);
  groups = std::move(new_groups);
  strata = std::move(new_strata);
  if (!subjects.empty()) series.subject = subjects.of_row;
}

Observations Observations::counted_out() const {
  CountedRows counted = count_out(series);
  Observations result = counted.origin == all_indices(series.size()) ? *this : select(counted.origin);
  result.series.w = std::move(counted.rows.w);
  result.series.weight_kind = counted.rows.weight_kind;
  return result;
}

}  // namespace driftmix
