#include "analysis/exercises.hpp"

#include <algorithm>
#include <map>

#include "core/base/strings.hpp"
#include "core/data/dependence.hpp"
#include "core/math/statistics.hpp"
#include "core/model/wrappers/warp.hpp"

namespace driftmix {
namespace {

constexpr Index drawn_folds = 5;
constexpr Index enough_test_rows = 2000;  // Further folds are skipped once this many independent rows are scored.
constexpr Index most_groups = 4096;       // Pooling independent groups keeps results small, and errors right.

Json save_rows(const Series& rows) {
  return {
      {"t", save_vector(rows.t)}, {"x", save_matrix(rows.x)}, {"w", save_vector(rows.w)}, {"subject", rows.subject}};
}

Series load_rows(const Json& saved, Index dim) {
  const Vector t = load_vector(saved, "t", any_size);
  Series rows(t, load_matrix(saved, "x", t.size(), dim), load_vector(saved, "w", t.size()));
  rows.subject = saved.at("subject").get<Indices>();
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

Json Exercise::save() const {
  Json saved{{"train", save_rows(train)},
             {"test", save_rows(test)},
             {"request", save_request(request)},
             {"unit", save_vector(unit)}};
  if (left_out_time) saved["left_out_time"] = *left_out_time;
  return saved;
}

Exercise Exercise::load(const Json& saved) {
  const Vector unit = load_vector(saved, "unit", any_size);
  Exercise exercise{load_rows(saved.at("train"), unit.size()), load_rows(saved.at("test"), unit.size()),
                    load_request(saved.at("request")), unit};
  if (saved.contains("left_out_time")) exercise.left_out_time = saved.at("left_out_time").get<double>();
  return exercise;
}

Exercises::Exercises(const Series& data, const FitRequest& request, const ExerciseDesign& design) : request_(request) {
  if (data.size() < 2 * drawn_folds)
    throw InputError("a comparison needs at least {} rows, and the data has {}", 2 * drawn_folds, data.size());
  if (data.w.minCoeff() < 0 || data.w.sum() <= 0)
    throw InputError("the weights must be at least zero, and not all zero");
  request_.settings.clear();
  request_.columns = request.columns.named_for(data.dim());
  const Series sorted = with_serial_blocks(data.sorted());
  const Snapshots snapshots = request.window ? group_by_width(sorted, *request.window) : group_automatically(sorted);
  rows_ = design.fold_of.empty() ? snapshots.rows : data;
  (void)Scaling::of(sorted, request_.columns.values);  // Refuses data that no method could fit.
  unit_ = data.dim() == 1 ? Vector::Ones(1)
                          : Vector(weighted_covariance(sorted.x, sorted.w).diagonal().cwiseSqrt().cwiseInverse());

  if (design.fold_of.empty()) {
    if (count(rows_by_subject(rows_)) < 2) throw InputError("all rows are of one subject, so none can be held out");
    Rng rng(request.seed, "folds");
    const Index enough = rows_.has_subjects() ? drawn_folds : (enough_test_rows * drawn_folds - 1) / rows_.size() + 1;
    add_folds(assign_folds(snapshots, drawn_folds, rng), design.folds.value_or(enough));
  } else {
    add_folds(design.fold_of, design.folds.value_or(std::numeric_limits<Index>::max()));
  }
  add_left_out_times(snapshots, design.left_out);
}

void Exercises::add_folds(const Indices& fold_of, Index folds) {
  std::map<Index, Indices> by_fold;
  for (Index row = 0; row < count(fold_of); ++row) {
    if (fold_of[row] >= 0 && fold_of[row] < folds) by_fold[fold_of[row]].push_back(row);
  }
  if (by_fold.empty()) throw InputError("no row is in a fold that is scored; folds are numbered from 0");
  for (auto& [fold, rows] : by_fold) {
    if (count(rows) == rows_.size()) throw InputError("every row is in fold {}, so none is left to fit", fold);
    tests_.push_back({std::move(rows)});
  }
}

void Exercises::add_left_out_times(const Snapshots& snapshots, Index most) {
  const Index inner = snapshots.size() - 2;
  const Index left_out = std::min(inner, most);
  for (Index k = 0; k < left_out; ++k) {
    const Index i = 1 + (2 * k + 1) * inner / (2 * left_out);
    const double first = snapshots.rows.t[snapshots.bounds[i]];
    const double last = snapshots.rows.t[snapshots.bounds[i + 1] - 1];
    Test& test = tests_.emplace_back(Test{{}, snapshots.times[i]});
    for (Index row = 0; row < rows_.size(); ++row) {
      if (rows_.t[row] >= first && rows_.t[row] <= last) test.rows.push_back(row);
    }
  }
}

Exercise Exercises::at(Index i) const {
  const Test& test = tests_.at(i);
  Indices train;
  for (Index row = 0; row < rows_.size(); ++row) {
    if (!std::ranges::binary_search(test.rows, row)) train.push_back(row);
  }
  Exercise exercise{rows_.select(train), rows_.select(test.rows), request_, unit_, test.left_out_time};
  if (!rows_.has_subjects()) exercise.test.subject = test.rows;
  for (Index& group : exercise.test.subject) group %= most_groups;
  return exercise;
}

std::string Exercises::content() const {
  Json parts{save_rows(rows_), save_request(request_)};
  for (const Test& test : tests_) parts.push_back(test.rows);
  return fmt::format("{:016x}", stable_hash(dump_json(parts)));
}

}  // namespace driftmix
