#pragma once

#include <array>

#include "casestudy/trial/metrics.hpp"

// Episodes of the 2023 consensus (Battelino and others). One starts with some consecutive minutes beyond a limit, and
// ends with 15 back inside it.
namespace driftmix::cgm {

struct EpisodeRule {
  const char* kind;
  const char* level;
  bool low;
  double mg_dl;
  double mmol_l;
  double minutes;
};

inline constexpr std::array<EpisodeRule, 5> episode_rules{{{"hypo", "1", true, 70, 3.9, 15},
                                                           {"hypo", "2", true, 54, 3.0, 15},
                                                           {"hypo", "extended", true, 70, 3.9, 121},
                                                           {"hyper", "1", false, 180, 10.0, 15},
                                                           {"hyper", "2", false, 250, 13.9, 15}}};

/// It starts with 90 of some 120 minutes above 250 mg/dL, and ends with 15 at or below 180.
inline constexpr EpisodeRule extended_hyper_rule{"hyper", "extended", false, 250, 13.9, 90};

struct EpisodeCount {
  Index episodes = 0;
  double minutes = 0;
};

/// Readings interpolated to the sensor's usual step, across gaps of up to 45 minutes. A longer gap ends an episode.
class RegularTrace {
 public:
  RegularTrace(Readings readings, RangeLimits limits);
  RegularTrace(Readings readings, RangeLimits limits, std::int64_t step);

  [[nodiscard]] const std::vector<Reading>& points() const { return points_; }
  [[nodiscard]] double days() const;
  /// Those that start during `hours`.
  [[nodiscard]] EpisodeCount episodes(const EpisodeRule& rule, Hours hours = Hours::all) const;
  [[nodiscard]] EpisodeCount extended_hyper_episodes(Hours hours = Hours::all) const;

 private:
  [[nodiscard]] bool is_beyond(const EpisodeRule& rule, Index point) const;
  [[nodiscard]] bool follows(Index point) const;
  /// The point after the last one of an episode that starts at `first`, and lasts while it is beyond `rule`.
  [[nodiscard]] Index end_of_episode(const EpisodeRule& rule, Index first) const;

  std::int64_t step_;
  RangeLimits limits_;
  std::vector<Reading> points_;
};

}  // namespace driftmix::cgm
