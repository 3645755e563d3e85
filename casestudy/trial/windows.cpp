#include "casestudy/trial/windows.hpp"

#include <algorithm>

#include "core/base/dates.hpp"

namespace driftmix::cgm {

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
  std::vector<std::pair<double, double>> points;
  const double usual = dim > 1 ? usual_step(readings) : 0;
  for (std::size_t i = 0; i < readings.size(); ++i) {
    const double step = i > 0 ? static_cast<double>(readings[i].time - readings[i - 1].time) : 0;
    if (dim == 1) {
      points.emplace_back(readings[i].glucose, 0);
    } else if (step >= usual / 2 && step <= 1.5 * usual) {  // A shorter step joins two sensors or two uploads.
      const double rate = (readings[i].glucose - readings[i - 1].glucose) * 300 / step;
      points.emplace_back(4 * std::nearbyint(readings[i].glucose / 4), std::nearbyint(rate));
    }
  }
  std::ranges::sort(points);
  Sample sample{Matrix(count(points), dim), Vector::Zero(count(points))};
  Index distinct = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (i == 0 || points[i] != points[i - 1])
      sample.x.row(distinct++) = Eigen::RowVector2d(points[i].first, points[i].second).head(dim);
    ++sample.w[distinct - 1];
  }
  return {sample.x.topRows(distinct), sample.w.head(distinct)};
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
