#pragma once

// Adds the names of version 0.1 to the header of the same path.
#include "../../../casestudy/trial/components_file.hpp"
#include "core/io/csv_writer.hpp"

namespace driftmix::cgm {

[[nodiscard]] inline std::string components_table(const std::vector<Analysis>& analyses) {
  return to_csv(component_frame(analyses));
}

}  // namespace driftmix::cgm
