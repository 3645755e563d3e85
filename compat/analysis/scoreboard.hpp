#pragma once

// Forwards to the header's new place, for programs that include it here.
#include "analysis/held_out_scores.hpp"
#include "analysis/scoring/scoreboard.hpp"
