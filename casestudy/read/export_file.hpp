#pragma once

#include "casestudy/read/records.hpp"
#include "core/io/csv_reader.hpp"

namespace driftmix::cgm {

struct ReadOptions {
  TableFormat format{};
  std::optional<double> to_mg_dl{};  ///< For files that do not name their unit.
};

/// The readings in the text of one export, recognised by its content; nothing if it is not one. Throws InputError,
/// with the line and column, for a cell that is wrong or ambiguous.
[[nodiscard]] std::optional<FileContent> parse_export(std::string_view text, const std::string& name,
                                                      const ReadOptions& options, Notes& notes);

/// The same for a JSON array of Nightscout entries.
[[nodiscard]] std::optional<FileContent> parse_nightscout(std::string_view text, const std::string& name);

}  // namespace driftmix::cgm
