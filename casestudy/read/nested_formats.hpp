#pragma once

#include "core/io/json.hpp"

// Exports in JSON and XML become tables, so that they meet the same layouts and checks as any other.
namespace driftmix::cgm {

/// The records of a JSON array, of an object that holds one, or of a text with one object on each line.
[[nodiscard]] Json json_records(std::string_view text);

/// A row for each record, and a column for each key that holds text or a number, as in Tidepool's export. It is empty
/// if the text mentions no glucose.
[[nodiscard]] std::string json_as_csv(std::string_view text, const std::string& name);

/// The sensor's and the meter's events in a file of the OhioT1DM data set. It is empty for any other XML.
[[nodiscard]] std::string ohio_as_csv(std::string_view text, const std::string& name);

}  // namespace driftmix::cgm
