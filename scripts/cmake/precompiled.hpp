#pragma once

// What nearly every source includes. The interface is here too, because a precompiled header keeps the Eigen classes
// that it instantiates.
#include <algorithm>
#include <chrono>
#include <set>

#include "driftmix/method.hpp"
