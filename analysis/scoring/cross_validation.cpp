
#include <algorithm>

#include "analysis/scoring/holdout.hpp"
#include "core/base/strings.hpp"
#include "core/data/dependence.hpp"
#include "core/data/row_weights.hpp"
#include "core/data/splitter.hpp"
#include "core/io/json.hpp"
#include "core/math/statistics.hpp"
#include "core/model/fit.hpp"
#include "core/wrappers/bounds.hpp"

namespace driftmix {
namespace {

constexpr Index drawn_folds = 5;
constexpr Index enough_test_rows = 2000;  // Further folds are skipped once this many independent rows are scored.
constexpr Index most_units = 4096;        // Pooling independent units keeps results small, and errors right.

Indices snapshots_at(const Snapshots& snapshots, const std::vector<double>& times, const Columns& columns) {
  if (snapshots.size() < 2) throw InputError("all rows are at one time, so it cannot be left out");
  const double slack = 1e-9 * (snapshots.times[snapshots.size() - 1] - snapshots.times[0]);
  Indices places;
  for (const double time : times) {
    Index row = 0;
    if ((snapshots.rows.t.array() - time).abs().minCoeff(&row) > slack) {
      throw InputError("no row is at the left-out time {}; the nearest is {}", columns.format_time(time),
                       columns.format_time(snapshots.rows.t[row]));
    }
    const Index place = std::ranges::upper_bound(snapshots.bounds, row) - snapshots.bounds.begin() - 1;
    if (std::ranges::count(places, place) > 0)
      throw InputError("the time {} is left out twice", columns.format_time(time));
    places.push_back(place);
  }
  return places;
}

/// The rows that are at the times of a snapshot.
Indices rows_within(const Series& rows, const Snapshots& snapshots, Index i) {
  const double first = snapshots.rows.t[snapshots.bounds[i]];
  const double last = snapshots.rows.t[snapshots.bounds[i + 1] - 1];
  return indices_where(rows.size(), [&](Index row) { return rows.t[row] >= first && rows.t[row] <= last; });
}

}  // namespace

CrossValidation::CrossValidation(const Series& data, FitRequest request, const FoldDesign& design, Groups groups)
    : request_(std::move(request)), groups_(std::move(groups)), draws_(design.draws) {
  constexpr Index most_compared = 100;
  if (groups_.size() > most_compared)
    throw InputError("a comparison takes at most {} groups, and there are {}", most_compared, groups_.size());
  request_.settings.clear();
  request_.columns = request_.columns.named_for(data.dim());
  const CountedRows counted = count_out(data);
  Notes none;
  groups_.each(none, [&](Index group, Notes&) {
    const Indices own = indices_where(counted.rows.size(),
                                      [&](Index row) { return counted.rows.context(row).group.value_or(0) == group; });
    Series rows = counted.rows.select(own);
    rows.group.clear();
    const Indices origin = entries_at(counted.origin, own);
    FoldDesign of_group = design;
    of_group.fold_of = entries_at(design.fold_of, origin);
    of_group.role_of.resize(design.role_of.empty() ? 0 : origin.size());
    for (std::size_t i = 0; i < of_group.role_of.size(); ++i) of_group.role_of[i] = design.role_of[origin[i]];
    add_group(rows, of_group);
  });
  request_ = with_lattices(request_, rows_);
  request_.measure = measure_of(rows_, request_.support);
}

void CrossValidation::add_group(const Series& data, const FoldDesign& design) {
  if (data.size() < 2 * drawn_folds)
    throw InputError("a comparison needs at least {} rows, and the data has {}", 2 * drawn_folds, data.size());
  const Series sorted = with_dependence(data.sorted());
  const bool lists_times = !design.left_out_times.empty();
  const Snapshots snapshots = request_.window ? group_by_width(sorted, *request_.window) : group_automatically(sorted);
  const Series& rows = design.fold_of.empty() && design.role_of.empty() ? snapshots.rows : data;
  (void)Scaling::of(sorted, request_.columns.values);  // Refuses data that no method could fit.
  Vector unit = Vector::Ones(data.dim());
  if (data.dim() > 1 && !design.raw_units) unit = weighted_covariance(sorted.x, sorted.w).diagonal().array().rsqrt();
  parts_.push_back({rows, unit, rows_.size()});
  rows_ = joined(rows_, rows);
  if (!design.role_of.empty()) return add_roles(design.role_of);

  const bool has_folds = !lists_times || design.folds || !design.fold_of.empty();
  if (!design.fold_of.empty()) {
    add_folds(design.fold_of, design.folds.value_or(std::numeric_limits<Index>::max()));
  } else if (has_folds) {
    if (count(rows_by_subject(rows)) < 2) throw InputError("all rows are of one subject, so none can be held out");
    Rng rng(request_.seed, "folds");
    const Index enough = rows.has_subjects() ? drawn_folds : (enough_test_rows * drawn_folds - 1) / rows.size() + 1;
    add_folds(assign_folds(snapshots, drawn_folds, rng), design.folds.value_or(enough));
  }
  if (!lists_times)
    return add_left_out_times(snapshots, spread_snapshots(1, snapshots.size() - 1, design.left_out), false);
  const Snapshots exact = request_.window ? snapshots : group_by_count(sorted, sorted.size());
  add_left_out_times(exact, snapshots_at(exact, design.left_out_times, request_.columns), !has_folds);
}

void CrossValidation::add_folds(const Indices& fold_of, Index folds) {
  const Index before = size();
  for (Indices& rows : rows_by(count(fold_of), [&](Index row) { return fold_of[row]; })) {
    const Index fold = fold_of[rows[0]];
    if (fold < 0 || fold >= folds) continue;
    if (rows.size() == fold_of.size()) throw InputError("every row is in fold {}, so none is left to fit", fold);
    tests_.push_back({count(parts_) - 1, std::move(rows)});
  }
  if (size() == before) throw InputError("no row is in a fold that is scored; folds are numbered from 0");
}

void CrossValidation::add_left_out_times(const Snapshots& snapshots, const Indices& chosen, bool scores_rows) {
  for (const Index i : chosen) {
    const Indices rows = rows_within(parts_.back().rows, snapshots, i);
    const LeftOutTime whole{snapshots.times[i], i == snapshots.size() - 1, all_indices(count(rows))};
    tests_.push_back({count(parts_) - 1, rows, {whole}, scores_rows});
  }
}

void CrossValidation::add_roles(const std::vector<RowRole>& role_of) {
  const Series& rows = parts_.back().rows;
  Test test{count(parts_) - 1, indices_where(rows.size(), [&](Index row) { return role_of[row] != RowRole::train; })};
  if (test.rows.empty()) throw InputError("no row has the role interp or forecast, so there is nothing to score");
  if (count(test.rows) == rows.size()) throw InputError("no row has the role train, so there is nothing to fit");
  const Series tested = rows.select(test.rows);
  for (const RowRole role : {RowRole::interp, RowRole::forecast}) {
    const Indices own = indices_where(tested.size(), [&](Index i) { return role_of[test.rows[i]] == role; });
    if (own.empty()) continue;
    const Series part = tested.select(own);
    const Snapshots snapshots =
        request_.window ? group_by_width(part.sorted(), *request_.window) : group_automatically(part.sorted());
    for (Index i = 0; i < snapshots.size(); ++i)
      test.left_out.push_back(
          {snapshots.times[i], role == RowRole::forecast, entries_at(own, rows_within(part, snapshots, i))});
  }
  tests_.push_back(std::move(test));
}

Notes CrossValidation::notes() const {
  Notes notes;
  for (Index j = 0; j < rows_.dim(); ++j) {
    const std::optional<Interval>& bounds = request_.measure->support[j];
    if (!bounds || (!request_.support.empty() && request_.support[j])) continue;
    const std::string& name = request_.columns.values[j];
    notes.push_back(
        fmt::format("rows of '{}' lie on a bound, so every method with a density is told that it is between "
                    "{} and {} ({} says that it need not be)",
                    name, bounds->low, bounds->high, option_name("support", name + "=-inf,inf")));
  }
  return notes;
}

Holdout CrossValidation::at(Index i) const {
  const Test& test = tests_.at(i);
  const Part& part = parts_[test.group];
  auto [train, tested] = split_off(part.rows, test.rows);
  if (!tested.has_subjects()) tested.subject = test.rows;
  for (Index& unit : tested.subject) unit %= most_units;
  const auto is_other = [&](Index row) { return row < part.first || row >= part.first + part.rows.size(); };
  Series others = rows_.select(indices_where(rows_.size(), is_other));
  return {.train = std::move(train),
          .test = std::move(tested),
          .request = request_,
          .unit = part.unit,
          .left_out_time = test.left_out.empty() ? std::nullopt : std::optional(test.left_out[0].time),
          .others = std::move(others),
          .left_out = test.left_out,
          .scores_rows = test.scores_rows,
          .draws = draws_,
          .is_charted = i == 0};
}

std::string CrossValidation::content() const {
  Json parts{save_rows(rows_), save_request(request_)};
  parts.push_back(draws_.value_or(0));
  for (const Part& part : parts_) parts.push_back(part.unit.isOnes(0));
  for (const Test& test : tests_) {
    parts.push_back({test.rows, test.scores_rows});
    for (const LeftOutTime& time : test.left_out) parts.push_back({time.forecast, time.rows});
  }
  return fmt::format("{:016x}", stable_hash(dump_json(parts)));
}

}  // namespace driftmix
