#pragma once

// Continuous glucose monitors: reading their exports, and analysing a trial.
#include "casestudy/read/records.hpp"
#include "casestudy/read/trial_files.hpp"
#include "casestudy/trial/episodes.hpp"
#include "casestudy/trial/metrics.hpp"
#include "casestudy/trial/presentation.hpp"
#include "casestudy/trial/study.hpp"
#include "driftmix/data.hpp"

// These names are the interface. Any other that the headers above declare is internal.
namespace driftmix::cgm::released {
using cgm::analyse_trial;
using cgm::episode_table;
using cgm::metric_table;
using cgm::Presentation;
using cgm::read_trial;
using cgm::reading_table;
using cgm::StudyOptions;
using cgm::Subject;
using cgm::Trial;
using cgm::TrialFiles;
using cgm::TrialStudy;
}  // namespace driftmix::cgm::released
