#pragma once

#include "casestudy/trial/metrics.hpp"
#include "core/io/csv_writer.hpp"

namespace driftmix::cgm {

/// The ambulatory glucose profile: centiles by time of day. Readings are counted to 0.1 mg/dL.
class GlucoseProfile {
 public:
  void add(Readings readings);
  void add(const GlucoseProfile& other);
  friend auto fields(GlucoseProfile& profile) { return std::tie(profile.seconds_, profile.readings_); }

  /// The columns `leading`, then `time`, `readings`, `p5`, `p25`, `p50`, `p75` and `p95`.
  [[nodiscard]] static Frame table(const std::vector<std::string>& leading);
  /// A row for each quarter of an hour, from the readings within half an hour of it.
  void add_rows(Frame& table, const std::vector<std::string>& leading, const Presentation& shown = {}) const;

 private:
  static constexpr Index quarters = 96;
  [[nodiscard]] Vector& seconds_at(Index tenth);

  /// By tenths of a mg/dL, the seconds that such readings stand for in each quarter. It is empty where there are none.
  std::vector<Vector> seconds_;
  Vector readings_ = Vector::Zero(quarters);
};

/// Each subject's profile as `agp`, that of all readings as `pooled`, and the `metrics`. `build` is the provenance of
/// the program.
[[nodiscard]] ResultFolder profile_folder(const StoredTrial& stored, const Presentation& shown, const Json& build,
                                          Notes& notes);

}  // namespace driftmix::cgm
