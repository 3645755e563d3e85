#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "driftmix/frame.hpp"

namespace driftmix {

/// By `Frame::Kind`.
inline const std::vector<std::string> kind_names{"number", "integer", "date", "text", "clock"};
/// Throws InputError if no kind has this name.
[[nodiscard]] Frame::Kind kind_named(const std::string& name);

/// The rows of all `parts`. Columns are matched by their place, and a part that has fewer gets missing cells.
[[nodiscard]] Frame join_frames(const std::vector<Frame>& parts);
/// The same, after a first column `heading` that holds each part's label.
[[nodiscard]] Frame stack_frames(const std::string& heading, const std::vector<std::string>& labels,
                                 const std::vector<Frame>& parts);

/// The columns of both, which have as many rows.
[[nodiscard]] Frame side_by_side(Frame left, const Frame& right);

/// The headings `stem`1, `stem`2 and so on.
[[nodiscard]] std::vector<std::string> numbered(std::string_view stem, Index count);

}  // namespace driftmix
