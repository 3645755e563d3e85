#include "casestudy/trial/sampling.hpp"

#include <algorithm>

#include "casestudy/read/cadence.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::cgm {
namespace {

Vector cover_of(Readings readings, const Vector& intervals) {
  Vector covered = intervals;
  for (Index i = 0; i + 1 < covered.size(); ++i) {
    const auto step = static_cast<double>(readings[i + 1].time - readings[i].time);
    if (step >= 0 && step <= 1.5 * intervals[i]) covered[i] = step;
  }
  return covered;
}

}  // namespace

double usual_step(Readings readings) {
  std::vector<double> steps;
  for (std::size_t i = 1; i < readings.size(); ++i) {
    const std::int64_t step = readings[i].time - readings[i - 1].time;
    if (step > 0 && step <= longest_step) steps.push_back(static_cast<double>(step));
  }
  if (steps.empty()) return 300;
  const double guess = steps[steps.size() / 2];  // Usually most steps are the same, and need no ordering.
  return 2 * std::ranges::count(steps, guess) > count(steps) ? guess : sample_quantile(to_vector(steps), 0.5);
}

Vector sampling_intervals(Readings readings) {
  constexpr Index telling_steps = 8;
  Vector intervals(count(readings));
  double interval = 0;
  Index settled = 0;  // Readings before this one have their interval.
  Index run_start = 0;
  Index run_steps = 0;
  std::int64_t run_minutes = 0;
  Vector time_by_minutes = Vector::Zero(longest_step / 60 + 2);
  for (Index i = 0; i + 1 < count(readings); ++i) {
    const std::int64_t step = readings[i + 1].time - readings[i].time;
    const std::int64_t minutes = (step + 30) / 60;
    if (minutes <= 0 || step > longest_step) continue;
    time_by_minutes[minutes] += static_cast<double>(step);
    if (std::exchange(run_minutes, minutes) != minutes) std::tie(run_start, run_steps) = std::pair(i, 0);
    if (++run_steps != telling_steps) continue;
    if (interval > 0) intervals.segment(settled, run_start - settled).setConstant(interval);
    if (interval > 0) settled = run_start;
    interval = 60 * static_cast<double>(minutes);
  }
  // Without any run, as where two streams take turns, it is the step that fills the most time.
  if (interval == 0)
    interval = 60 * static_cast<double>(std::ranges::max_element(time_by_minutes) - time_by_minutes.begin());
  intervals.tail(intervals.size() - settled).setConstant(interval > 0 ? interval : usual_step(readings));
  return intervals;
}

Vector covered_by_each(Readings readings) { return cover_of(readings, sampling_intervals(readings)); }

Vector reading_weights(Readings readings) {
  constexpr Index reach = 72;      // Readings on each side, among which the hour that a clock repeats is no crowd.
  constexpr double crowded = 0.9;  // The share of their intervals that they cover.
  const Index n = count(readings);
  const Vector intervals = sampling_intervals(readings);
  const Vector covered = cover_of(readings, intervals);
  const Vector shares = running_sum(covered.cwiseQuotient(intervals));
  Vector weights = intervals;
  for (Index first = 0, end = 0; first < n; first = end) {
    while (end < n && readings[end].time == readings[first].time) ++end;
    const Index from = std::max<Index>(first - reach, 0);
    const Index to = std::min(first + reach, n - 1);
    if (to - from >= reach && shares[to] - shares[from] < crowded * static_cast<double>(to - from))
      weights.segment(first, end - first).setConstant(covered.segment(first, end - first).mean());
  }
  return weights;
}

}  // namespace driftmix::cgm
