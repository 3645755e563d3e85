#pragma once

#include "core/io/json.hpp"

// Exports in JSON and XML become tables, so that they meet the same layouts and checks as any other.
namespace driftmix::cgm {

/// A row for each record, and a column for each key that holds a plain value, as in Tidepool's and Nightscout's. It is
/// empty if the text mentions no glucose.
[[nodiscard]] std::string json_as_csv(std::string_view text, const std::string& name);

/// The sensor's and the meter's events in a file of the OhioT1DM data set. It is empty for any other XML.
[[nodiscard]] std::string ohio_as_csv(std::string_view text, const std::string& name);

}  // namespace driftmix::cgm
