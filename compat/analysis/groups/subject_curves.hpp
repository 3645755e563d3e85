#pragma once

// Forwards to the header's new place, for programs that include it here.
#include "analysis/cohort/cohort.hpp"
#include "core/io/series_file.hpp"
#include "core/model/model.hpp"
