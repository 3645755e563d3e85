#pragma once

#include "core/data/frame.hpp"

namespace driftmix {

/// How the paper's study would load a GPU, without one. One replicate of each cell runs on the emulator, and its calls
/// are then played back through the real scheduler, for all replicates, on a model of a card.
[[nodiscard]] Frame replay_batches();

}  // namespace driftmix
