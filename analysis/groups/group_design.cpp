#include "analysis/groups/group_design.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "core/base/strings.hpp"
#include "core/data/censoring.hpp"
#include "core/data/snapshots.hpp"

namespace driftmix {
namespace {

Index label_or_zero(const Labels& labels, Index row) { return labels.empty() ? 0 : labels.of_row[row]; }

Indices canonical_order(const Observations& data) {
  const Series& rows = data.series;
  const auto labels = [&](Index row) {
    return std::tuple(data.groups.of_row[row], label_or_zero(data.subjects, row), label_or_zero(data.strata, row));
  };
  Indices order = all_indices(rows.size());
  std::ranges::sort(order, [&](Index a, Index b) {
    if (rows.t[a] != rows.t[b]) return rows.t[a] < rows.t[b];
    if (labels(a) != labels(b)) return labels(a) < labels(b);
    return std::ranges::lexicographical_compare(rows.x.row(a), rows.x.row(b));
  });
  return order;
}

/// A mistyped group would otherwise turn the whole design into a crossover, in which nearly nothing can be permuted.
void refuse_stray_groups(const Observations& data, const Indices& subject_of_unit,
                         const std::vector<GroupDesign::Unit>& units) {
  std::vector<Indices> groups_of(data.subjects.size());
  for (Index unit = 0; unit < count(units); ++unit) groups_of[subject_of_unit[unit]].push_back(units[unit].group);
  const auto in_several = [](const Indices& groups) { return groups.size() > 1; };
  if (2 * std::ranges::count_if(groups_of, in_several) >= count(groups_of)) return;
  const auto stray = std::ranges::find_if(groups_of, in_several);
  throw InputError(
      "subject '{}' is in the groups '{}' and '{}', while most subjects are in one; mend its rows, or give "
      "each subject an id of its own",
      excerpt(data.subjects.names[stray - groups_of.begin()]), excerpt(data.groups.names[(*stray)[0]]),
      excerpt(data.groups.names[(*stray)[1]]));
}

}  // namespace

GroupDesign::GroupDesign(const Observations& data, std::optional<double> window) : groups(data.groups.size()) {
  const Indices order = canonical_order(data);
  rows = data.series.select(order);
  compared = clipped_to_limits(rows.x, rows);
  find_units(data, order);
  if (times_overlap()) find_windows(window);
}

void GroupDesign::find_units(const Observations& data, const Indices& order) {
  std::map<std::pair<Index, Index>, Index> places;
  Indices subject_of_unit;
  for (const Index row : order) {
    const Unit own{data.groups.of_row[row], label_or_zero(data.strata, row)};
    const Index subject = data.subjects.empty() ? row : data.subjects.of_row[row];
    const auto [place, is_new] = places.emplace(std::pair(subject, own.group), count(units));
    if (is_new) {
      units.push_back(own);
      subject_of_unit.push_back(subject);
    }
    if (units[place->second].stratum != own.stratum) {
      throw InputError("subject '{}' has several values of '{}', and a stratum must hold whole subjects",
                       excerpt(data.subjects.names[subject]), excerpt(data.strata.column));
    }
    unit_of_row.push_back(place->second);
  }
  paired = !data.subjects.empty() && count(units) > data.subjects.size();
  if (paired) refuse_stray_groups(data, subject_of_unit, units);
  for (Index unit = 0; unit < count(units) && paired; ++unit)
    units[unit].stratum = units[unit].stratum * data.subjects.size() + subject_of_unit[unit];
}

/// Whether some group begins before another has ended.
bool GroupDesign::times_overlap() const {
  std::map<Index, std::pair<double, double>> spans;
  for (Index row = 0; row < rows.size(); ++row)
    spans.try_emplace(group_of(row), rows.t[row], rows.t[row]).first->second.second = rows.t[row];
  for (const auto& [a, own] : spans) {
    for (const auto& [b, other] : spans) {
      if (a != b && own.first <= other.first && other.first <= own.second) return true;
    }
  }
  return false;
}

Index GroupDesign::groups_within(Index begin, Index end) const {
  const std::set<Index> present(unit_of_row.begin() + begin, unit_of_row.begin() + end);
  Indices sizes(groups);
  for (const Index unit : present) ++sizes[units[unit].group];
  return std::ranges::count_if(sizes, [](Index size) { return size >= 2; });
}

void GroupDesign::find_windows(std::optional<double> width) {
  const Indices bounds = (width ? group_by_width(rows, *width) : group_automatically(rows)).bounds;
  const auto can_compare = [&](Index first, Index last) {
    return last + 1 < count(bounds) && groups_within(bounds[first], bounds[last + 1]) >= 2;
  };
  for (Index i = 0; i + 1 < count(bounds); ++i) {
    const Index begin = bounds[i];
    if (!can_compare(i, i)) {  // Groups that take turns are compared across neighbouring times.
      if (can_compare(i + 1, i + 1) || !can_compare(i, i + 1)) continue;
      ++i;
    }
    const auto times = rows.t.segment(begin, bounds[i + 1] - begin);
    const bool one_time = times[0] == times[times.size() - 1];
    windows.push_back({begin, bounds[i + 1], one_time ? times[0] : times.mean()});
    pooled = pooled || !one_time;
  }
}

}  // namespace driftmix
