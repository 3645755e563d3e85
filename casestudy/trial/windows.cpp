#include "casestudy/trial/windows.hpp"

#include <algorithm>
#include <bit>

#include "core/base/dates.hpp"

namespace driftmix::cgm {
namespace {

using Point = std::pair<double, double>;

/// In ascending order. Most points are repeats, so a hash table leaves few to sort.
std::vector<std::pair<Point, double>> count_distinct(const std::vector<Point>& points, const Vector& weights) {
  constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
  const int bits = static_cast<int>(std::bit_width(points.size())) + 1;
  Indices places(std::size_t{1} << bits, -1);
  std::vector<std::pair<Point, double>> counted;
  for (Index i = 0; i < count(points); ++i) {
    const Point& point = points[i];
    std::size_t slot = std::bit_cast<std::uint64_t>(point.first + point.second / 1021) * golden_ratio >> (64 - bits);
    while (places[slot] >= 0 && counted[places[slot]].first != point) slot = (slot + 1) & (places.size() - 1);
    if (places[slot] < 0) {
      places[slot] = count(counted);
      counted.emplace_back(point, 0);
    }
    counted[places[slot]].second += weights[i];
  }
  std::ranges::sort(counted);
  return counted;
}

}  // namespace

double Schedule::day(Index window) const {
  const auto number = static_cast<double>(window);
  return window == 0 ? 0 : ((number - 1) * window_days + std::min(number * window_days, end_day)) / 2;
}

std::int64_t start_of(const Subject& subject) { return subject.start.value_or(subject.readings.front().time); }

std::vector<Window> cut_windows(const std::vector<Subject>& subjects, const Schedule& schedule, Ledger& dropped) {
  std::vector<Window> windows;
  for (Index s = 0; s < count(subjects); ++s) {
    Readings rest = subjects[s].readings;
    for (Index number = 0; number < schedule.windows() && !rest.empty(); ++number) {
      const double last_day = std::min(static_cast<double>(number) * schedule.window_days, schedule.end_day);
      const std::int64_t end = start_of(subjects[s]) + std::llround(last_day * seconds_per_day);
      const Readings own = readings_before(rest, end);
      rest = rest.subspan(own.size());
      if (own.empty()) continue;
      if (covered_seconds(own) >= 3600 * schedule.min_hours) {
        windows.push_back({s, number, own});
      } else {
        dropped["in a window with too few hours of readings"] += count(own);
      }
    }
    if (!rest.empty()) dropped["after the end of follow-up"] += count(rest);
  }
  return windows;
}

Sample tally(Readings readings, Index dim) {
  std::vector<Point> points;
  Indices kept;
  const Vector intervals = dim > 1 ? sampling_intervals(readings) : Vector();
  for (Index i = 0; i < count(readings); ++i) {
    const double step = i > 0 ? static_cast<double>(readings[i].time - readings[i - 1].time) : 0;
    if (dim == 1) {
      points.emplace_back(readings[i].glucose, 0);
    } else if (step >= intervals[i] / 2 && step <= 1.5 * intervals[i]) {  // A shorter one joins two streams.
      const double rate = (readings[i].glucose - readings[i - 1].glucose) * 300 / step;
      points.emplace_back(4 * std::nearbyint(readings[i].glucose / 4), std::nearbyint(rate));
    }
    if (kept.size() < points.size()) kept.push_back(i);
  }
  const Vector weights = reading_weights(readings)(kept);
  const std::vector<std::pair<Point, double>> counted =
      count_distinct(points, kept.empty() ? weights : weights / weights.mean());
  Sample sample{Matrix(count(counted), dim), Vector(count(counted))};
  for (Index i = 0; i < count(counted); ++i) {
    sample.x.row(i) = Eigen::RowVector2d(counted[i].first.first, counted[i].first.second).head(dim);
    sample.w[i] = counted[i].second;
  }
  return sample;
}

std::vector<Sample> tally_days(Readings readings, Index dim) {
  std::vector<Sample> days;
  while (!readings.empty()) {
    std::size_t length = readings_before(readings, readings.front().time + day_seconds).size();
    if (covered_seconds(readings.subspan(length)) < 3600) length = readings.size();
    if (Sample day = tally(readings.first(length), dim); day.w.size() > 0) days.push_back(std::move(day));
    readings = readings.subspan(length);
  }
  return days;
}

}  // namespace driftmix::cgm
