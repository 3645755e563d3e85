#include "casestudy/trial/episodes.hpp"

namespace driftmix::cgm {
namespace {

constexpr double recovery_minutes = 15;

}  // namespace

RegularTrace::RegularTrace(Readings readings, RangeLimits limits)
    : RegularTrace(readings, limits, 60 * std::max<std::int64_t>(std::llround(usual_step(readings) / 60), 1)) {}

RegularTrace::RegularTrace(Readings readings, RangeLimits limits, std::int64_t step) : step_(step), limits_(limits) {
  constexpr std::int64_t longest_bridge = std::int64_t{45} * 60;
  for (std::size_t i = 0; i < readings.size(); ++i) {
    const Reading& from = readings[i];
    const Reading& to = readings[std::min(i + 1, readings.size() - 1)];
    const std::int64_t gap = to.time - from.time;
    const std::int64_t reach = gap >= 0 && gap <= longest_bridge && i + 1 < readings.size() ? gap : 1;
    for (std::int64_t after = (step_ - from.time % step_) % step_; after < reach; after += step_) {
      const double share = static_cast<double>(after) / static_cast<double>(reach);
      points_.push_back({from.time + after, std::lerp(from.glucose, to.glucose, share)});
    }
  }
}

double RegularTrace::days() const { return static_cast<double>(count(points_) * step_) / day_seconds; }

bool RegularTrace::is_beyond(const EpisodeRule& rule, Index point) const {
  const double limit = limits_ == RangeLimits::mmol_l ? in_mg_dl(rule.mmol_l) : rule.mg_dl;
  return rule.low ? points_[point].glucose < limit : points_[point].glucose > limit;
}

bool RegularTrace::follows(Index point) const {
  return point > 0 && points_[point].time - points_[point - 1].time == step_;
}

Index RegularTrace::end_of_episode(const EpisodeRule& rule, Index first) const {
  Index end = first + 1;
  for (Index i = end;
       i < count(points_) && follows(i) && static_cast<double>((i - end) * step_) < 60 * recovery_minutes; ++i) {
    if (is_beyond(rule, i)) end = i + 1;
  }
  return end;
}

EpisodeCount RegularTrace::extended_hyper_episodes(Hours hours) const {
  constexpr std::int64_t period = std::int64_t{120} * 60;
  const EpisodeRule& ending = episode_rules[3];
  EpisodeCount found;
  for (Index first = 0; first < count(points_); ++first) {
    if (!is_beyond(extended_hyper_rule, first)) continue;
    Index last = first;
    std::int64_t beyond = step_;
    const auto is_enough = [&] { return static_cast<double>(beyond) >= 60 * extended_hyper_rule.minutes; };
    while (!is_enough() && last + 1 < count(points_) && follows(last + 1) && (last + 2 - first) * step_ <= period)
      beyond += is_beyond(extended_hyper_rule, ++last) ? step_ : 0;
    if (!is_enough()) continue;
    const Index end = end_of_episode(ending, last);
    if (is_during(hours, points_[first].time))
      found = {found.episodes + 1, found.minutes + static_cast<double>((end - first) * step_) / 60};
    first = end - 1;
  }
  return found;
}

EpisodeCount RegularTrace::episodes(const EpisodeRule& rule, Hours hours) const {
  EpisodeCount found;
  bool open = false;
  bool counts = false;
  double inside_minutes = 0;  // Too few to end the open episode.
  for (Index first = 0, end = 0; first < count(points_); first = end) {
    for (++end; end < count(points_) && follows(end) && is_beyond(rule, end) == is_beyond(rule, first);) ++end;
    const double minutes = static_cast<double>((end - first) * step_) / 60;
    open = open && follows(first) && (is_beyond(rule, first) || minutes < recovery_minutes);
    if (!is_beyond(rule, first)) {
      inside_minutes = minutes;
    } else if (open) {
      found.minutes += counts ? inside_minutes + minutes : 0;
    } else if (minutes >= rule.minutes) {
      open = true;
      counts = is_during(hours, points_[first].time);
      found.episodes += counts ? 1 : 0;
      found.minutes += counts ? minutes : 0;
    }
  }
  return found;
}

Frame episode_table(const std::vector<Subject>& subjects, Hours hours) {
  Frame table("id", "kind", "level", "episodes", "per_day", "mean_minutes");
  for (const Subject& subject : subjects) {
    const RegularTrace trace(subject.readings, limits_for(subject));
    const auto add = [&](const EpisodeRule& rule, const EpisodeCount& found) {
      const auto episodes = static_cast<double>(found.episodes);
      table.row(subject.id, rule.kind, rule.level, found.episodes, episodes / trace.days(),
                found.minutes / std::max(episodes, 1.0));
    };
    for (const EpisodeRule& rule : episode_rules) add(rule, trace.episodes(rule, hours));
    add(extended_hyper_rule, trace.extended_hyper_episodes(hours));
  }
  return table;
}

}  // namespace driftmix::cgm
