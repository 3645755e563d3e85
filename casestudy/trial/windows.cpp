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

double Schedule::day(Index window) const { return window == 0 ? 0 : (end_of(window - 1) + end_of(window)) / 2; }

void Schedule::check() const {
  constexpr double most_windows = 2000;
  if (window_days > 0 && end_day > 0 && min_hours >= 0 && end_day / window_days <= most_windows) return;
  throw InputError("windows of {} days up to day {} must both be above zero and make at most {} windows; see {} and {}",
                   window_days, end_day, most_windows, option_name("window"), option_name("end"));
}

std::int64_t start_of(const Subject& subject) { return subject.start.value_or(subject.readings.front().time); }

std::int64_t time_after(const Subject& subject, double days) {
  return start_of(subject) + std::llround(days * seconds_per_day);
}

double days_until(std::int64_t start, std::int64_t last_time) {
  return std::max(std::ceil(static_cast<double>(last_time + 1 - start) / seconds_per_day), 1.0);
}

std::vector<WindowReadings> cut_windows(const Subject& subject, const Schedule& schedule, Ledger& dropped) {
  std::vector<WindowReadings> windows;
  Readings rest = subject.readings;
  for (Index number = 0; number < schedule.windows() && !rest.empty(); ++number) {
    const Readings own = readings_before(rest, time_after(subject, schedule.end_of(number)));
    rest = rest.subspan(own.size());
    if (own.empty()) continue;
    if (covered_seconds(own) >= 3600 * schedule.min_hours) {
      windows.push_back({number, own});
    } else {
      dropped["in a window with too few hours of readings"] += count(own);
    }
  }
  if (!rest.empty()) dropped["after the end of follow-up"] += count(rest);
  return windows;
}

std::vector<Readings> cut_days(Readings readings) {
  constexpr std::size_t surely_an_hour = 240;
  std::vector<Readings> days;
  while (!readings.empty()) {
    const std::size_t length = readings_before(readings, readings.front().time + day_seconds).size();
    const Readings rest = readings.subspan(length);
    days.push_back(rest.size() < surely_an_hour && covered_seconds(rest) < 3600 ? readings : readings.first(length));
    readings = readings.subspan(days.back().size());
  }
  return days;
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

}  // namespace driftmix::cgm
