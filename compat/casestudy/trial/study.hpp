#pragma once

// Adds the names of version 0.1 to the header of the same path.
#include "../../../casestudy/trial/study.hpp"

namespace driftmix::cgm {

struct StudyResult {
  std::map<std::string, std::string> tables;
  Json description;
};

[[nodiscard]] inline StudyResult run_study(Trial trial, const StudyOptions& options, Notes& notes) {
  const TrialStudy study = analyse_trial(std::move(trial), options, notes);
  return {study.tables.as_files(), study.description()};
}

}  // namespace driftmix::cgm
