#pragma once

// What nearly every source includes. The project's own headers are here too, because a precompiled header keeps the
// Eigen classes that they instantiate.
#include <algorithm>
#include <chrono>
#include <filesystem>
#include <functional>
#include <map>
#include <set>

#include "core/base/error.hpp"
#include "core/io/json.hpp"
#include "core/model/mixture.hpp"
