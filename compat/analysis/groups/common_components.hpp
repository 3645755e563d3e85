#pragma once

// Forwards to the header's new place, for programs that include it here.
#include "analysis/fitting/common_components.hpp"
#include "analysis/groups/subject_curves.hpp"
#include "core/model/fitting.hpp"
