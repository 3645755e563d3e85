#pragma once

// How far a fit, a method or a difference between groups can be trusted.
#include "analysis/checks/diagnosis.hpp"
#include "analysis/groups/contrast.hpp"
#include "analysis/groups/group_test.hpp"
#include "analysis/queries/uncertainty.hpp"
#include "analysis/scoring/comparison.hpp"
#include "analysis/scoring/cross_validation.hpp"
#include "core/uncertainty/bootstrap.hpp"
#include "driftmix/model.hpp"

// These names are the interface. Any other that the headers above declare is internal.
namespace driftmix::released {
using driftmix::bands;
using driftmix::BootstrapOptions;
using driftmix::compare_methods;
using driftmix::Comparison;
using driftmix::Contender;
using driftmix::contrast;
using driftmix::ContrastQuery;
using driftmix::CrossValidation;
using driftmix::diagnose;
using driftmix::FoldDesign;
using driftmix::GroupTestOptions;
using driftmix::region;
using driftmix::RowRole;
using driftmix::test_groups;
using driftmix::UncertaintyQuery;
}  // namespace driftmix::released
