#pragma once

#include "casestudy/trial/endpoints.hpp"
#include "casestudy/trial/study_tables.hpp"

// Who was in a trial, and when. Each table has only counts and summaries.
namespace driftmix::cgm {

/// The flow of subjects that CONSORT asks for, as `stage`, `arm` and `subjects`. Stages before allocation have no arm.
[[nodiscard]] Frame flow_table(const FittedStudy& study, const Endpoints& endpoints);

/// Each arm's `subjects`, `mean` and `deviation` of each `measure` at baseline: the endpoints and the covariates. For a
/// `category` of a covariate, the mean is its share in per cent.
[[nodiscard]] Frame baseline_table(const FittedStudy& study, const Endpoints& endpoints);

/// Each visit, or else each window after day 0, with its days, each arm's subjects, whether it is `used` for the
/// effects, and whether the arms have it `shared`.
[[nodiscard]] Frame period_table(const FittedStudy& study, const Endpoints& endpoints);

}  // namespace driftmix::cgm
