#pragma once

#include <optional>
#include <string>
#include <vector>

namespace driftmix::cgm {

using Column = std::optional<std::size_t>;

/// Where a table of CGM readings keeps what.
struct Layout {
  std::string name;
  std::size_t glucose = 0;
  std::size_t time = 0;  ///< A date and time, a date alone, or days from enrolment.
  Column clock{};        ///< The time of day, where it has a column of its own.
  Column adjusted_time{};
  bool relative_days = false;
  Column id{};
  Column type{};  ///< Rows are readings only if this holds one of `reading_types`.
  std::vector<std::string> reading_types{};
  Column limit_flag{};  ///< 1 for high and 2 for low.
  Column unit{};
  std::optional<double> to_mg_dl{};  ///< Known if the heading names the unit.
};

/// The layout that a row of headings announces, if it does.
[[nodiscard]] std::optional<Layout> recognise_layout(const std::vector<std::string>& headings);

/// The factor to mg/dL, if the text names a unit of glucose.
[[nodiscard]] std::optional<double> unit_factor(std::string_view text);
/// The column with the first of `names` that occurs, ignoring case, spaces, punctuation and anything in brackets.
[[nodiscard]] Column find_heading(const std::vector<std::string>& headings, const std::vector<std::string>& names);
/// An id without what spreadsheets add to it: no-break spaces, and ".0" after a whole number.
[[nodiscard]] std::string plain_id(std::string id);
[[nodiscard]] Column find_id_column(const std::vector<std::string>& headings);

}  // namespace driftmix::cgm
