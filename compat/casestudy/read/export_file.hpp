#pragma once

// Adds the names of version 0.1 to the header of the same path.
#include "../../../casestudy/read/export_file.hpp"

namespace driftmix::cgm {

[[nodiscard]] inline std::vector<std::string> headings_in(std::string_view text, const TableFormat& format) {
  return headings_in(TextSource{"", std::string(text), format, false});
}

}  // namespace driftmix::cgm
