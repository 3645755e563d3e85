#include "core/data/columns.hpp"

#include <algorithm>

#include "core/base/dates.hpp"
#include "core/base/error.hpp"

namespace driftmix {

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
  return dated ? format_date(t * seconds_per_day) : fmt::format("{}", t);
}

Frame::Cell Columns::time_cell(double t) const {
  if (clock) return {Frame::Kind::clock, t * seconds_per_day};
  return dated ? Frame::date(t * seconds_per_day) : Frame::Cell{Frame::Kind::number, t};
}

}  // namespace driftmix
