#include "casestudy/trial/summaries.hpp"

#include "casestudy/trial/day_curves.hpp"
#include "casestudy/trial/variability.hpp"
#include "core/base/dates.hpp"
#include "core/base/parallel.hpp"

namespace driftmix::cgm {

auto fields(TrialVisit& visit) { return std::tie(visit.first_day, visit.last_day); }
auto fields(ViewSummary& view) { return std::tie(view.numbers, view.days, view.dropped); }
auto fields(SubjectSummary& summary) {
  auto& [windows, metrics, baseline, follow_up, at_visits] = summary;
  return std::tie(windows, metrics, baseline, follow_up, at_visits);
}

namespace {

/// All that is made of one subject's readings.
struct Reduction {
  SubjectSummary summary;
  std::array<std::string, views.size()> packed_rows;
  std::array<Matrix, views.size()> metrics;
  std::array<GlucoseProfile, 2> profiles;
};

auto fields(Reduction& reduction) {
  return std::tie(reduction.summary, reduction.packed_rows, reduction.metrics, reduction.profiles);
}

/// `used` counts the readings that are in a row.
Sample rows_in(View view, Readings readings, Index& used) {
  if (view == daily) return day_curves(readings, used);
  Sample counts = tally(readings, view == univariate ? 1 : 2);
  used = std::lround(counts.w.sum());
  return counts;
}

void add_days(WindowRows& rows, View view, Readings readings, RangeLimits limits) {
  const std::vector<Readings> days = cut_days(readings);
  if (view == univariate) rows.day_metrics.resize(count(response_metrics), count(days));
  for (Index d = 0; d < count(days); ++d) {
    Index used = 0;
    if (Sample own = rows_in(view, days[d], used); used > 0) rows.days.push_back(std::move(own));
    if (view != univariate) continue;
    const Vector metrics = standard_metrics(days[d], {}, limits);
    for (Index j = 0; j < count(response_metrics); ++j)
      rows.day_metrics(j, d) = metric_of(metrics, response_metrics[j]);
  }
}

/// Returns the readings of the windows that it keeps.
std::vector<Readings> reduce_view(const Subject& subject, View view, const Schedule& schedule, Reduction& reduction) {
  ViewSummary& summary = reduction.summary.windows[view];
  std::vector<WindowRows> rows;
  std::vector<Readings> kept;
  for (const auto& [number, readings] : cut_windows(subject, schedule, summary.dropped)) {
    Index used = 0;
    Sample whole = rows_in(view, readings, used);
    if (used < count(readings)) {
      summary.dropped[view == daily ? "in a day that lacks over four hours"
                                    : "no rate: first of a window, or after a gap"] += count(readings) - used;
    }
    if (used == 0) continue;
    const double period = (schedule.end_of(number) - schedule.end_of(number - 1)) * seconds_per_day;
    summary.numbers.push_back(number);
    summary.days.push_back(view == daily ? whole.w.sum() : covered_seconds(readings) / seconds_per_day);
    reduction.metrics[view].conservativeResize(count(metric_names), count(summary.numbers));
    reduction.metrics[view].rightCols(1) =
        standard_metrics(readings, number > 0 ? std::optional(period) : std::nullopt, limits_for(subject));
    rows.push_back({std::move(whole)});
    kept.push_back(readings);
  }
  for (Index third = 0; third <= 3 && !rows.empty(); ++third) {
    const Index i = third * (count(rows) - 1) / 3;
    if (rows[i].days.empty()) add_days(rows[i], view, kept[i], limits_for(subject));
  }
  reduction.packed_rows[view] = pack(rows);
  return kept;
}

Reduction reduce(const Subject& subject, const Protocol& protocol) {
  Reduction reduction;
  SubjectSummary& summary = reduction.summary;
  const Schedule& schedule = protocol.schedules[univariate];
  const RangeLimits limits = limits_for(subject);
  std::vector<Readings> after = reduce_view(subject, univariate, schedule, reduction);
  for (const View view : {bivariate, daily}) reduce_view(subject, view, protocol.schedules[view], reduction);

  if (!after.empty() && summary.windows[univariate].numbers[0] == 0) {
    summary.baseline = PeriodOutcomes::of({after[0]}, limits);
    reduction.profiles[0].add(after[0]);
    after.erase(after.begin());
  }
  for (const TrialVisit& visit : protocol.visits) {
    after = {visit.readings_of(subject, schedule.min_hours)};
    if (after[0].empty()) after.clear();
    summary.at_visits.push_back(PeriodOutcomes::of(after, limits));
  }
  summary.follow_up = protocol.visits.empty() ? PeriodOutcomes::of(after, limits) : summary.at_visits.back();
  for (const Readings window : after) reduction.profiles[1].add(window);

  const Readings followed = readings_before(subject.readings, time_after(subject, schedule.end_day));
  if (followed.empty()) return reduction;
  summary.metrics.resize(count(metric_names) + count(variability_names));
  summary.metrics << standard_metrics(followed, {}, limits), variability(followed);
  return reduction;
}

}  // namespace

Summaries::Summaries(const StoredTrial& stored, const Protocol& protocol, const Cache& cache) : places_(stored.size()) {
  const auto reduced = [&](Index s) {
    const Subject& subject = stored.trial.subjects[s];
    const std::string slot = "subject " + subject.id;
    const std::string key =
        pack(stored.records[s].hash, subject.start, subject.millimolar, protocol.schedules, protocol.visits);
    const std::optional<std::string> kept = cache.find(slot, key);
    Reduction reduction = kept ? unpack<Reduction>(*kept) : reduce(stored.subject(s), protocol);
    if (!kept && cache.keeps()) cache.keep(slot, key, pack(reduction));
    for (const View view : views)
      places_[s][view] = {scratch_.put(reduction.packed_rows[view]), scratch_.put(pack(reduction.metrics[view]))};
    return reduction;
  };
  parallel_in_order(stored.size(), reduced, [&](Index s, Reduction& reduction) {
    subjects.push_back(std::move(reduction.summary));
    for (const Index period : {0, 1}) profiles[stored.trial.subjects[s].arm][period].add(reduction.profiles[period]);
  });
}

std::vector<WindowRows> Summaries::rows(Index subject, View view) const {
  return unpack<std::vector<WindowRows>>(scratch_.get(places_[subject][view].rows));
}

Matrix Summaries::metrics(Index subject, View view) const {
  return unpack<Matrix>(scratch_.get(places_[subject][view].metrics));
}

}  // namespace driftmix::cgm
