#pragma once

#include "core/io/documents.hpp"

namespace driftmix {

/// A cell as a file would hold it. A whole number keeps its decimal point, unless its column is of integers.
[[nodiscard]] std::string spelt_cell(const Frame::Column& column, Index row);

/// The columns of a text whose format states their types. Its dates are seconds since 1970 in UTC.
[[nodiscard]] FramePtr stated_frame(const TextSource& source);

}  // namespace driftmix
