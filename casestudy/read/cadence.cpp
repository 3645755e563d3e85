#include "casestudy/read/cadence.hpp"

#include <algorithm>

namespace driftmix::cgm {
namespace {

constexpr double usual_error = 0.15;  // Of two sensors on one person, as a log ratio.

}  // namespace

void Cadence::add(std::span<const Reading> series) {
  for (std::size_t i = 1; i < series.size(); ++i) {
    const std::int64_t step = series[i].time - series[i - 1].time;
    const double change = std::abs(series[i].glucose - series[i - 1].glucose);
    if (step >= 0 && step <= upload_lag && change == 0) continue;
    steps_.push_back(step);
    conflicts_ += step == 0 && change > 0 ? 1 : 0;
    conflict_ratios_ += step == 0 ? std::abs(std::log(series[i].glucose / series[i - 1].glucose)) : 0;
    changes_ += step <= longest_step ? change : 0;
  }
}

std::int64_t Cadence::usual_step() const {
  std::vector<std::int64_t> positive = steps_;
  std::erase(positive, 0);
  if (positive.empty()) return 0;
  const auto middle = positive.begin() + (count(positive) - 1) / 2;
  std::ranges::nth_element(positive, middle);
  return *middle;
}

Index Cadence::steps_under(std::int64_t seconds) const {
  return std::ranges::count_if(steps_, [=](std::int64_t step) { return step < seconds; });
}

bool Cadence::conflicts_are_wide() const { return conflict_ratios_ > usual_error * static_cast<double>(conflicts_); }

double Cadence::roughness() const {
  return changes_ / static_cast<double>(std::max<Index>(steps_under(longest_step + 1), 1));
}

bool Cadence::is_continuous() const {
  constexpr std::int64_t hour = 3600;
  constexpr std::int64_t jitter = 60;
  const Index ties = steps_under(1);
  const auto most = [&](Index some) { return 2 * some > steps() - ties; };
  if (most(steps_under(longest_step + 1) - ties)) return true;
  const std::int64_t usual = usual_step();
  return usual > 0 && usual <= hour && most(steps_under(usual + jitter) - steps_under(usual - jitter));
}

bool are_of_two_people(std::vector<Reading> first, std::span<const Reading> second) {
  constexpr std::int64_t same_time = 450;
  constexpr Index least_pairs = 6;
  std::ranges::sort(first);
  Index pairs = 0;
  double differences = 0;
  for (const Reading& reading : second) {
    const auto distance = [&](const Reading& other) { return std::abs(other.time - reading.time); };
    const auto near = std::span(std::ranges::lower_bound(first, reading.time - same_time, {}, &Reading::time),
                                std::ranges::upper_bound(first, reading.time + same_time, {}, &Reading::time));
    if (near.empty()) continue;
    ++pairs;
    differences += std::abs(std::log(std::ranges::min(near, {}, distance).glucose / reading.glucose));
  }
  return pairs >= least_pairs && differences > usual_error * static_cast<double>(pairs);
}

}  // namespace driftmix::cgm
