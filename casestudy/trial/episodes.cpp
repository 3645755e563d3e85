#include "casestudy/trial/episodes.hpp"

namespace driftmix::cgm {

RegularTrace::RegularTrace(Readings readings, RangeLimits limits)
    : step_(60 * std::max<std::int64_t>(std::llround(usual_step(readings) / 60), 1)), limits_(limits) {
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

EpisodeCount RegularTrace::episodes(const EpisodeRule& rule, Hours hours) const {
  constexpr double recovery_minutes = 15;
  const double limit = limits_ == RangeLimits::mmol_l ? in_mg_dl(rule.mmol_l) : rule.mg_dl;
  const auto is_beyond = [&](Index i) { return rule.low ? points_[i].glucose < limit : points_[i].glucose > limit; };
  const auto follows = [&](Index i) { return i > 0 && points_[i].time - points_[i - 1].time == step_; };
  EpisodeCount found;
  bool open = false;
  bool counts = false;
  double inside_minutes = 0;  // Too few to end the open episode.
  for (Index first = 0, end = 0; first < count(points_); first = end) {
    for (++end; end < count(points_) && follows(end) && is_beyond(end) == is_beyond(first);) ++end;
    const double minutes = static_cast<double>((end - first) * step_) / 60;
    open = open && follows(first) && (is_beyond(first) || minutes < recovery_minutes);
    if (!is_beyond(first)) {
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
    for (const EpisodeRule& rule : episode_rules) {
      const EpisodeCount found = trace.episodes(rule, hours);
      const auto episodes = static_cast<double>(found.episodes);
      table.row(subject.id, rule.kind, rule.level, found.episodes, episodes / trace.days(),
                found.minutes / std::max(episodes, 1.0));
    }
  }
  return table;
}

}  // namespace driftmix::cgm
