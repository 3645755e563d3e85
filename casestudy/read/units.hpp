#pragma once

#include "casestudy/read/subject_column.hpp"

namespace driftmix::cgm {

/// The unit of one cell. A word such as Low stands for a `limit` in mg/dL, whatever the unit of the numbers.
enum class Unit : std::uint8_t { unnamed, mg_dl, mmol_l, limit };

[[nodiscard]] Unit unit_of(std::optional<double> to_mg_dl);

/// Gives each unnamed unit the one that the file's values show, and converts the readings to mg/dL. Throws InputError
/// if the values contradict a named unit, or if subjects seem to differ in an unnamed one.
void convert_units(std::vector<Reading>& readings, std::vector<Unit>& units, const CellCodes& ids,
                   const std::string& name, Notes& notes);

/// Whether readings in mg/dL are tenths of a mmol/L that were converted, as those that `cgm read` prints may be.
[[nodiscard]] bool were_converted(const std::vector<Reading>& readings);

/// What a word for a reading beyond the sensor's range stands for, in mg/dL.
[[nodiscard]] std::optional<double> limit_of(std::string_view cell);

}  // namespace driftmix::cgm
