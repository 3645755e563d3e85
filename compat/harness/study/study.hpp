#pragma once

// Adds what the header of the same path included in version 0.1.
#include "../../../harness/study/study.hpp"
#include "analysis/comparison.hpp"
