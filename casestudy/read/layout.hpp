#pragma once

#include <optional>
#include <string>
#include <vector>
#include "driftmix/readings.hpp"

namespace driftmix::cgm {

/// How much a heading says about the values under it.
enum class Evidence {
  none,     ///< Such as "Value". Something else must show that they are glucose.
  glucose,  ///< They may still come from a meter or a laboratory.
  sensor,
};

/// Where a table of CGM readings keeps what.
struct Layout {
  std::string name;
  std::size_t glucose = 0;
  std::size_t time = 0;  ///< A date and time, a date alone, or days from enrolment.
  Column clock{};        ///< The time of day, where it has a column of its own.
  Column adjusted_time{};
  bool relative_days = false;
  Column id{};
  Column type{};  ///< The column of record kinds.
  /// The kinds that are readings, beside the usual words for them; see record_kinds.hpp.
  std::vector<std::string> reading_types{};
  Column limit_flag{};  ///< 1 for high and 2 for low.
  Column unit{};
  std::optional<double> to_mg_dl{};  ///< Known if the heading names the unit.
  Column offset{};                   ///< Of the wearer's clock from UTC.
  Evidence evidence = Evidence::glucose;
  bool id_is_settled = false;  ///< The user has said which column names the subjects, or that none does.
  bool type_is_settled = false;
  Column spare_time{};   ///< In UTC, for the rows that lack the wearer's own.
  Column result_text{};  ///< SDTM has a result such as "<40" only here.
  Column specimen{};
  Column original{};  ///< SDTM's result as the sensor gave it, before it was converted and rounded.
  Column original_unit{};
  Column clock_error{};  ///< Tidepool's milliseconds by which the device's clock was set wrong.
  Column instant{};      ///< Nightscout's milliseconds since 1970, beside which `time` mainly tells the offset.
  Column validity{};     ///< False for an entry that was deleted.
  Column device{};
};

/// The layout that a row of headings announces, if it does.
[[nodiscard]] std::optional<Layout> recognise_layout(const std::vector<std::string>& headings,
                                                     const ColumnNames& names = {});
/// Whether a row of words has a heading for the time, as that of any table of records does.
[[nodiscard]] bool has_time_heading(const std::vector<std::string>& cells);

/// The factor to mg/dL, if the text names a unit of glucose.
[[nodiscard]] std::optional<double> unit_factor(std::string_view text);
/// The column with the first of `names` that occurs, ignoring case, spaces, punctuation and anything in brackets.
[[nodiscard]] Column find_heading(const std::vector<std::string>& headings, const std::vector<std::string>& names);
/// An id without what spreadsheets add to it: no-break spaces, and ".0" after a whole number.
[[nodiscard]] std::string plain_id(std::string id);
[[nodiscard]] Column find_id_column(const std::vector<std::string>& headings);

}  // namespace driftmix::cgm
