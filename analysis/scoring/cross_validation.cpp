#include "analysis/scoring/cross_validation.hpp"

#include <algorithm>

#include "core/base/strings.hpp"
#include "core/data/dependence.hpp"
#include "core/data/row_weights.hpp"
#include "core/data/splitter.hpp"
#include "core/math/statistics.hpp"
#include "core/model/wrappers/warp.hpp"

namespace driftmix {
namespace {

constexpr Index drawn_folds = 5;
constexpr Index enough_test_rows = 2000;  // Further folds are skipped once this many independent rows are scored.
constexpr Index most_units = 4096;        // Pooling independent units keeps results small, and errors right.

Json save_rows(const Series& rows) {
  Json saved{
      {"t", save_vector(rows.t)}, {"x", save_matrix(rows.x)}, {"w", save_vector(rows.w)}, {"subject", rows.subject}};
  if (!rows.has_counts()) saved["relative"] = true;
  return saved;
}

Series load_rows(const Json& saved, Index dim) {
  const Vector t = load_vector(saved, "t", any_size);
  Series rows(t, load_matrix(saved, "x", t.size(), dim), load_vector(saved, "w", t.size()));
  rows.subject = saved.at("subject").get<Indices>();
  rows.weight_kind = saved.contains("relative") ? WeightKind::relative : WeightKind::counts;
  return rows;
}

Json save_request(const FitRequest& request) {
  Json saved{{"seed", request.seed},           {"time", request.columns.time},   {"values", request.columns.values},
             {"dated", request.columns.dated}, {"clock", request.columns.clock}, {"support", Json::array()}};
  if (request.window) saved["window"] = *request.window;
  if (request.period) saved["period"] = *request.period;
  for (const auto& interval : request.support) saved["support"].push_back(interval ? save_interval(*interval) : Json());
  return saved;
}

FitRequest load_request(const Json& saved) {
  FitRequest request{.seed = saved.at("seed")};
  request.columns.time = saved.at("time");
  request.columns.values = saved.at("values");
  request.columns.dated = saved.at("dated");
  request.columns.clock = saved.at("clock");
  if (saved.contains("window")) request.window = saved.at("window").get<double>();
  if (saved.contains("period")) request.period = saved.at("period").get<double>();
  for (const Json& interval : saved.at("support"))
    request.support.push_back(interval.is_null() ? std::nullopt : std::optional(load_interval(interval)));
  return request;
}

}  // namespace

Json Holdout::save() const {
  Json saved{{"train", save_rows(train)},
             {"test", save_rows(test)},
             {"request", save_request(request)},
             {"unit", save_vector(unit)}};
  if (left_out_time) saved["left_out_time"] = *left_out_time;
  if (others.size() > 0) saved["others"] = save_rows(others);
  return saved;
}

Holdout Holdout::load(const Json& saved) {
  const Vector unit = load_vector(saved, "unit", any_size);
  Holdout holdout{load_rows(saved.at("train"), unit.size()), load_rows(saved.at("test"), unit.size()),
                  load_request(saved.at("request")), unit};
  if (saved.contains("left_out_time")) holdout.left_out_time = saved.at("left_out_time").get<double>();
  if (saved.contains("others")) holdout.others = load_rows(saved.at("others"), unit.size());
  return holdout;
}

CrossValidation::CrossValidation(const Series& data, FitRequest request, const FoldDesign& design, Groups groups)
    : request_(std::move(request)), groups_(std::move(groups)) {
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
    add_group(rows, {entries_at(design.fold_of, entries_at(counted.origin, own)), design.folds, design.left_out});
  });
}

void CrossValidation::add_group(const Series& data, const FoldDesign& design) {
  if (data.size() < 2 * drawn_folds)
    throw InputError("a comparison needs at least {} rows, and the data has {}", 2 * drawn_folds, data.size());
  const Series sorted = with_serial_blocks(data.sorted());
  const Snapshots snapshots = request_.window ? group_by_width(sorted, *request_.window) : group_automatically(sorted);
  const Series& rows = design.fold_of.empty() ? snapshots.rows : data;
  (void)Scaling::of(sorted, request_.columns.values);  // Refuses data that no method could fit.
  const Vector deviations = weighted_covariance(sorted.x, sorted.w).diagonal().cwiseSqrt();
  parts_.push_back({rows, data.dim() == 1 ? Vector::Ones(1) : Vector(deviations.cwiseInverse()), rows_.size()});

  if (design.fold_of.empty()) {
    if (count(rows_by_subject(rows)) < 2) throw InputError("all rows are of one subject, so none can be held out");
    Rng rng(request_.seed, "folds");
    const Index enough = rows.has_subjects() ? drawn_folds : (enough_test_rows * drawn_folds - 1) / rows.size() + 1;
    add_folds(assign_folds(snapshots, drawn_folds, rng), design.folds.value_or(enough));
  } else {
    add_folds(design.fold_of, design.folds.value_or(std::numeric_limits<Index>::max()));
  }
  add_left_out_times(rows, snapshots, design.left_out);
  rows_ = joined(rows_, rows);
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

void CrossValidation::add_left_out_times(const Series& rows, const Snapshots& snapshots, Index most) {
  const Index inner = snapshots.size() - 2;
  const Index left_out = std::min(inner, most);
  for (Index k = 0; k < left_out; ++k) {
    const Index i = 1 + (2 * k + 1) * inner / (2 * left_out);
    const double first = snapshots.rows.t[snapshots.bounds[i]];
    const double last = snapshots.rows.t[snapshots.bounds[i + 1] - 1];
    const auto is_within = [&](Index row) { return rows.t[row] >= first && rows.t[row] <= last; };
    tests_.push_back({count(parts_) - 1, indices_where(rows.size(), is_within), snapshots.times[i]});
  }
}

Holdout CrossValidation::at(Index i) const {
  const Test& test = tests_.at(i);
  const Part& part = parts_[test.group];
  auto [train, tested] = split_off(part.rows, test.rows);
  if (!tested.has_subjects()) tested.subject = test.rows;
  for (Index& unit : tested.subject) unit %= most_units;
  const auto is_other = [&](Index row) { return row < part.first || row >= part.first + part.rows.size(); };
  Series others = rows_.select(indices_where(rows_.size(), is_other));
  return {std::move(train), std::move(tested), request_, part.unit, test.left_out_time, std::move(others)};
}

std::string CrossValidation::content() const {
  Json parts{save_rows(rows_), save_request(request_)};
  for (const Test& test : tests_) parts.push_back(test.rows);
  return fmt::format("{:016x}", stable_hash(dump_json(parts)));
}

}  // namespace driftmix
