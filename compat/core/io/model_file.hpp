#pragma once

// Forwards to the header's new place, for programs that include it here.
#include "core/model/model_file.hpp"
