#pragma once

#include "casestudy/read/clock.hpp"
#include "casestudy/read/export_file.hpp"

namespace driftmix::cgm {

/// Reads a section's rows, and checks the result against what a sensor can produce. It leaves `section` at its end.
[[nodiscard]] FileContent read_section(Section& section, const ReadOptions& options, Clock& clock, Notes& notes);

}  // namespace driftmix::cgm
