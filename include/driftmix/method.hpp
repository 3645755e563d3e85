#pragma once

// Adding a method of your own.
#include "analysis/checks/contract.hpp"
#include "core/data/snapshots.hpp"
#include "core/math/statistics.hpp"
#include "core/model/estimator.hpp"
#include "core/model/method.hpp"
#include "core/model/mixture.hpp"
#include "core/model/options.hpp"
#include "core/model/process.hpp"
#include "core/model/tuning.hpp"
#include "core/model/wrappers/warp.hpp"
#include "driftmix/model.hpp"

// These names are the interface. Any other that the headers above declare is internal.
namespace driftmix::released {
using driftmix::check_contract;
using driftmix::ContractCheck;
using driftmix::Estimator;
using driftmix::Fit;
using driftmix::FitTask;
using driftmix::gaussian;
using driftmix::InterpolatedMixtures;
using driftmix::make_mixture;
using driftmix::Method;
using driftmix::NoDensity;
using driftmix::Options;
using driftmix::OptionSpec;
using driftmix::Problem;
using driftmix::Process;
using driftmix::ProcessPtr;
using driftmix::Registration;
using driftmix::Snapshots;
using driftmix::standardised;
using driftmix::Trial;
using driftmix::tune;
using driftmix::tune_and_refit;
using driftmix::Tuned;
using driftmix::weighted_covariance;
using driftmix::weighted_mean;
using driftmix::with_likeliest_warps;
}  // namespace driftmix::released
