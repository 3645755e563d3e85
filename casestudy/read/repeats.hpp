#pragma once

#include "casestudy/read/records.hpp"

namespace driftmix::cgm {

/// What one person's readings had that a single sensor does not produce.
struct Clashes {
  Index repeats = 0;    ///< The same time and value again. They are removed.
  Index copies = 0;     ///< The same value moments later, from a second uploader. They are removed.
  Index conflicts = 0;  ///< Another value at the same time. They stay, as nothing says which is right.
};

/// Puts one person's readings into the order in which they were taken, and counts each once. `offsets` may be shorter
/// than `readings`. Where all are known, the hour that a clock repeats in autumn follows its first run.
Clashes order_readings(std::vector<Reading>& readings, std::vector<UtcOffset> offsets);

}  // namespace driftmix::cgm
