#pragma once

// Forwards to the header's new place, for programs that include it here.
#include "analysis/checks/contract.hpp"
