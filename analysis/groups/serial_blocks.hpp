#pragma once

#include "analysis/groups/window_features.hpp"

namespace driftmix {

/// Stretches of time that serve as subjects, where the differences between the groups are serially dependent.
struct SerialBlocks {
  double memory;   ///< So many consecutive times say as much as one independent one.
  double width;    ///< In the units of time.
  double window;   ///< A whole number of blocks.
  double overlap;  ///< As `GroupDesign` has it.

  /// For series. There are none if they have no memory. Throws InputError if the series is too short for its memory.
  [[nodiscard]] static std::optional<SerialBlocks> of(const GroupDesign& design, const WindowFeatures& features,
                                                      std::optional<double> window);

  /// The rows with blocks for subjects. Groups that are seen side by side share theirs.
  [[nodiscard]] Observations labelled(Observations data) const;
};

}  // namespace driftmix
