#pragma once

// Adds what the header of the same path included in version 0.1.
#include "../../../harness/run/run_result.hpp"
#include "analysis/held_out_scores.hpp"
