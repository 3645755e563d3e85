#include "casestudy/read/record_kinds.hpp"

#include <algorithm>
#include <set>

#include "casestudy/read/cadence.hpp"
#include "core/base/strings.hpp"
#include "core/io/numbers.hpp"

namespace driftmix::cgm {
namespace {

constexpr std::string_view sensor_kinds =
    "cgm cgms egv sgv cbg vge sg sensor sensorglucose sensorreading cgmglucose cgmreading historic historicglucose "
    "timeseries "
    "nivelesestimadosdeglucosa glucpe";
constexpr std::string_view glucose_kinds = "glucose gluc glu interstitialglucose";
constexpr std::string_view other_kinds =
    "cal calib* *calibration* kalib* mbg smbg bg bgm *meter* finger* *strip* capillary scan* manual alert* alarm* "
    "carb* "
    "insulin bolus basal meal food exercise note* *ketone* heartrate hr steps lab";
/// "CGM" and "BGM" are also the names of arms and of devices.
constexpr std::string_view never_kinds = "*arm* *group* *treat* *trt* alloc* assign* cohort condition intervention";

constexpr std::size_t most_kinds = 200;

std::string kind_key(std::string_view cell) { return squashed(plain_id(std::string(cell))); }

/// The kinds of the rows that have a glucose value.
std::set<std::string> kinds_in(Section section, std::size_t column, Index most_rows) {
  std::set<std::string> kinds;
  std::optional<std::string> last;
  for (Index rows = 0; rows < most_rows && kinds.size() <= most_kinds && section.next();) {
    if (is_missing(section[section.layout.glucose])) continue;
    ++rows;
    if (section[column] != last) kinds.insert(kind_key(last.emplace(section[column])));
  }
  return kinds;
}

bool any_is(const std::set<std::string>& kinds, std::string_view patterns) {
  return std::ranges::any_of(kinds, [&](const std::string& kind) { return matches(kind, patterns); });
}

constexpr Index first_rows = 100;
constexpr Index all_rows = std::numeric_limits<Index>::max();

}  // namespace

RecordKinds::RecordKinds(const Section& section, const std::string& reading, Clock& clock)
    : column_(section.layout.type) {
  if (column_ && !reading.empty()) {
    readings_ = {kind_key(reading)};
    evidence_ = Evidence::sensor;
    return;
  }
  if (column_ && section.layout.name == "Nightscout") {  // An entry need not state its type.
    readings_ = split(fmt::format("{} ", sensor_kinds), ' ');
    return;
  }
  if (column_ && find_sensor_words(section, *column_)) return;
  if (!section.layout.type_is_settled) find_unnamed_column(section);
  if (column_ && readings_.empty()) keep_continuous_kinds(section, clock);
}

bool RecordKinds::find_sensor_words(Section section, std::size_t column) {
  const std::string words = fmt::format("{} {}", sensor_kinds, fmt::join(section.layout.reading_types, " "));
  std::set<std::string> kinds = kinds_in(section, column, first_rows);
  if (!any_is(kinds, words)) kinds = kinds_in(section, column, all_rows);
  const bool of_sensor = any_is(kinds, words);
  if (!of_sensor && !any_is(kinds, glucose_kinds)) return false;
  column_ = column;
  readings_ = split(of_sensor ? trim(words) : glucose_kinds, ' ');
  if (!of_sensor || any_is(kinds, sensor_kinds)) evidence_ = of_sensor ? Evidence::sensor : Evidence::glucose;
  return true;
}

/// Under another heading, a column of kinds shows itself by holding a word for readings or for other records, beside
/// something else.
void RecordKinds::find_unnamed_column(const Section& section) {
  const Layout& layout = section.layout;
  Section first = section;
  first.next();
  for (std::size_t column = 0; column < section.headings.size(); ++column) {
    const bool has_role =
        column == layout.glucose || column == layout.time || column == layout.id || column == layout.type;
    const bool holds_data = !first[column].empty() && is_digit(first[column][0]);
    if (has_role || holds_data || matches(squashed(section.headings[column]), never_kinds)) continue;
    // A vendor's own columns are known, so a late surprise is looked for only in other tables.
    const std::set<std::string> kinds = kinds_in(section, column, layout.name == "table" ? all_rows : first_rows);
    const bool has_readings = any_is(kinds, sensor_kinds) || any_is(kinds, glucose_kinds);
    const bool has_others = any_is(kinds, has_readings ? other_kinds : "*calibration* smbg finger* scan*");
    if (has_readings && (has_others || layout.evidence == Evidence::none)) {
      find_sensor_words(section, column);
      return;
    }
    if (has_others && kinds.size() <= 3 && !layout.type && layout.evidence != Evidence::sensor) column_ = column;
  }
}

void RecordKinds::keep_continuous_kinds(Section section, Clock& clock) {
  // By kind, and then by subject.
  std::map<std::string, std::map<std::string, std::vector<Reading>>> series;
  while (section.next()) {
    const std::string kind = kind_key(section[column_]);
    const std::string_view cell = section[section.layout.glucose];
    if (is_missing(cell) || matches(kind, other_kinds)) continue;
    const double glucose = parse_lone_number(cell).value_or(0);  // It tells copies apart.
    if (const auto moment = clock.read(section))
      series[kind][std::string(section[section.layout.id])].push_back({moment->local, glucose});
  }
  Cadence of_each;
  std::map<std::string, std::vector<Reading>> together;
  for (auto& [kind, subjects] : series) {
    Cadence cadence;
    for (auto& [id, readings] : subjects) {
      std::ranges::sort(readings);
      cadence.add(readings);
    }
    if (!cadence.is_continuous() && series.size() > 1) continue;
    readings_.push_back(kind);
    for (const auto& [id, readings] : subjects) {
      of_each.add(readings);
      together[id].insert(together[id].end(), readings.begin(), readings.end());
    }
  }
  // Two kinds that run side by side are two measurements, and nothing says which is the sensor's.
  Cadence joined;
  for (auto& [id, readings] : together) {
    std::ranges::sort(readings);
    joined.add(readings);
  }
  const std::int64_t crowded = 2 * of_each.usual_step() / 3;
  const bool side_by_side = 10 * (joined.steps_under(crowded) - of_each.steps_under(crowded)) > joined.steps();
  if (series.size() > 1 && (readings_.empty() || side_by_side)) {
    throw InputError(
        "{}: cannot tell which kinds in column '{}' are a sensor's readings; name the kind with {}, or give {}",
        section.row.name(), excerpt(section.headings[*column_]), option_name("columns", "reading=KIND"),
        option_name("columns", "kind=none"));
  }
}

bool RecordKinds::is_reading(const Section& section) {
  if (!column_) return true;
  if (section[column_] != last_cell_)
    last_answer_ = std::ranges::count(readings_, kind_key(last_cell_.emplace(section[column_]))) > 0;
  return last_answer_;
}

bool RecordKinds::are_nightscouts() const { return last_answer_ && last_cell_ && kind_key(*last_cell_) == "sgv"; }

}  // namespace driftmix::cgm
