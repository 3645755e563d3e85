#pragma once

// Adds the names of version 0.1 to the header of the same path.
#include "../../../casestudy/trial/study_tables.hpp"

namespace driftmix::cgm {

[[nodiscard]] inline std::map<std::string, std::string> study_tables(const FittedStudy& study) {
  std::map<std::string, std::string> files = trial_tables(study).as_files();
  files.erase("components.csv");
  return files;
}

}  // namespace driftmix::cgm
