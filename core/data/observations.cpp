
#include <algorithm>
#include "core/base/dates.hpp"
#include "core/base/error.hpp"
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

Columns Columns::named_for(Index dim) const {
  Columns result = *this;
  for (Index j = 0; j < dim && values.empty(); ++j) result.values.push_back(fmt::format("x{}", j + 1));
  if (count(result.values) != dim) throw InputError("there are {} names for {} columns", values.size(), dim);
  return result;
}

bool Columns::is_discrete(Index j) const { return j < count(values) && std::ranges::count(discrete, values[j]) > 0; }

std::optional<Index> Columns::site() const {
  const auto found = std::ranges::find_if(covariates, &CovariateColumn::is_site);
  return found == covariates.end() ? std::nullopt : std::optional<Index>(found - covariates.begin());
}

const char* Columns::kind_of_times() const {
  if (clock) return "times of day";
  return dated ? "dates" : "numbers";
}

std::string Columns::format_time(double t) const {
  if (clock) return format_clock(t * seconds_per_day);
  return dated ? format_date(zone.date_of(t)) : fmt::format("{}", t);
}

Frame::Cell Columns::time_cell(double t) const {
  if (clock) return {Frame::Kind::clock, t * seconds_per_day};
  return dated ? Frame::date(zone.date_of(t)) : Frame::Cell{Frame::Kind::number, t};
}

}  // namespace driftmix
