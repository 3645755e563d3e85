#pragma once

#include "casestudy/read/layout.hpp"
#include "casestudy/read/records.hpp"
#include "core/io/documents.hpp"

namespace driftmix::cgm {

/// The readings in one export, recognised by its content; nothing if it is not one. Throws InputError,
/// with the line and column, for a cell that is wrong or ambiguous.
[[nodiscard]] std::optional<FileContent> parse_export(const TextSource& source, const ReadOptions& options,
                                                      Notes& notes);

/// The first row of a table that has a heading for the time, to say what was found there. No other row may be shown,
/// as it could hold a name.
[[nodiscard]] std::vector<std::string> headings_in(const TextSource& source);

}  // namespace driftmix::cgm
