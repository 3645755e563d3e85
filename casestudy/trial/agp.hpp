#pragma once

#include "casestudy/trial/metrics.hpp"
#include "core/io/csv_writer.hpp"

namespace driftmix::cgm {

/// The ambulatory glucose profile: centiles by time of day. Readings are counted to 0.1 mg/dL.
class GlucoseProfile {
 public:
  void add(Readings readings);

  /// The columns `leading`, then `time`, `readings`, `p5`, `p25`, `p50`, `p75` and `p95`.
  [[nodiscard]] static Frame table(const std::vector<std::string>& leading);
  /// A row for each quarter of an hour, from the readings within half an hour of it.
  void add_rows(Frame& table, const std::vector<std::string>& leading, const Presentation& shown = {}) const;

 private:
  static constexpr Index quarters = 96;
  static constexpr Index tenths = 10000;
  Matrix seconds_ = Matrix::Zero(tenths, quarters);  ///< That readings of each value stand for.
  Eigen::VectorXi readings_ = Eigen::VectorXi::Zero(quarters);
};

/// Each subject's profile as `agp`, that of all readings as `pooled`, and the `metrics`. `build` is the provenance of
/// the program.
[[nodiscard]] ResultFolder profile_folder(const Trial& trial, const Presentation& shown, const Json& build);

}  // namespace driftmix::cgm
