#pragma once

#include "casestudy/read/clock.hpp"

namespace driftmix::cgm {

/// Tells a section's readings from its fingersticks, calibrations, events and other measurements.
class RecordKinds {
 public:
  /// Looks for a column that has a sensor's word, such as EGV or cbg, beside a glucose value. If the column of kinds
  /// has none, its readings are the kinds that come at a sensor's interval. `reading` is the user's word, if not empty.
  /// Throws InputError where the evidence is unclear.
  RecordKinds(const Section& section, const std::string& reading, Clock& clock);

  [[nodiscard]] bool is_reading(const Section& section);
  /// What the kinds say about the values.
  [[nodiscard]] Evidence evidence() const { return evidence_; }
  [[nodiscard]] bool are_nightscouts() const;

 private:
  bool find_sensor_words(Section section, std::size_t column);
  void find_unnamed_column(const Section& section);
  void keep_continuous_kinds(Section section, Clock& clock);

  Column column_;
  std::vector<std::string> readings_;  ///< Squashed.
  Evidence evidence_ = Evidence::none;
  std::optional<std::string> last_cell_;
  bool last_answer_ = false;
};

}  // namespace driftmix::cgm
