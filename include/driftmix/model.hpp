#pragma once

// Fitting a model, asking it questions, and saving it.
#include "analysis/fitting/adaptation.hpp"
#include "analysis/fitting/fitting.hpp"
#include "analysis/queries/histories.hpp"
#include "analysis/queries/motion.hpp"
#include "analysis/queries/points.hpp"
#include "analysis/queries/queries.hpp"
#include "core/model/distribution.hpp"
#include "core/model/fit.hpp"
#include "core/model/model.hpp"
#include "core/model/model_file.hpp"
#include "driftmix/data.hpp"

// These names are the interface. Any other that the headers above declare is internal.
namespace driftmix::released {
using driftmix::adapt;
using driftmix::carry;
using driftmix::component_table;
using driftmix::Distribution;
using driftmix::DistributionPtr;
using driftmix::evaluate;
using driftmix::evaluate_given_history;
using driftmix::find_method;
using driftmix::fit;
using driftmix::FitReport;
using driftmix::FitRequest;
using driftmix::GaussianGroup;
using driftmix::lms_table;
using driftmix::load_model;
using driftmix::method_names;
using driftmix::Model;
using driftmix::quantile_table;
using driftmix::Rng;
using driftmix::sample_table;
using driftmix::save_model;
using driftmix::Settings;
using driftmix::subject_weight_table;
using driftmix::weight_table;
}  // namespace driftmix::released
