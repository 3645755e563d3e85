#include "casestudy/read/units.hpp"

#include <algorithm>

#include "core/base/indices.hpp"
#include "core/base/strings.hpp"
#include "core/math/small_matrix.hpp"

namespace driftmix::cgm {
namespace {

/// The two units do not overlap in practice: this many mmol/L is past every sensor's range, and as many mg/dL below it.
constexpr double between_the_units = 34;

struct UnitVote {
  Index small = 0;
  Index all = 0;

  void add(double value) {
    small += value < between_the_units ? 1 : 0;
    ++all;
  }
  [[nodiscard]] Unit result() const { return 2 * small > all ? Unit::mmol_l : Unit::mg_dl; }
};

/// The whole number of mg/dL behind a value in mmol/L that has more digits than any meter shows. Tidepool stores those,
/// and other programs divide by other factors.
std::optional<double> whole_mg_dl(double mmol_l) {
  constexpr double rounding = 1e-4;  // In mg/dL, of five decimals in mmol/L.
  if (std::abs(1000 * mmol_l - std::round(1000 * mmol_l)) < 1e-9) return std::nullopt;
  for (const double factor : {18.01559, mg_dl_per_mmol_l, 18.0182, 18.0}) {
    if (std::abs(mmol_l * factor - std::round(mmol_l * factor)) < rounding) return std::round(mmol_l * factor);
  }
  return std::nullopt;
}

}  // namespace

Unit unit_of(std::optional<double> to_mg_dl) {
  if (!to_mg_dl) return Unit::unnamed;
  return *to_mg_dl > 1 ? Unit::mmol_l : Unit::mg_dl;
}

void convert_units(std::vector<Reading>& readings, std::vector<Unit>& units, const CellCodes& ids,
                   const std::string& name, Notes& notes) {
  constexpr Index telling_readings = 10;
  UnitVote named;
  UnitVote unnamed;
  std::vector<UnitVote> by_subject(ids.texts().size());
  for (std::size_t i = 0; i < readings.size(); ++i) {
    if (units[i] == Unit::mg_dl) named.add(readings[i].glucose);
    if (units[i] != Unit::unnamed) continue;
    unnamed.add(readings[i].glucose);
    if (!by_subject.empty()) by_subject[ids.places()[i]].add(readings[i].glucose);
  }
  if (named.result() == Unit::mmol_l)
    throw InputError("{}: the unit is given as mg/dL, but the values look like mmol/L", name);
  if (unnamed.result() == Unit::mmol_l)
    notes.push_back(
        fmt::format("{} names no unit; its values can only be mmol/L ({} overrides this)", name, option_name("units")));
  for (std::size_t s = 0; s < by_subject.size(); ++s) {
    if (by_subject[s].all >= telling_readings && by_subject[s].result() != unnamed.result()) {
      throw InputError(
          "{}: subject '{}' seems to have another unit than the rest; add a 'unit' column, or split the file", name,
          excerpt(ids.texts()[s]));
    }
  }
  std::ranges::replace(units, Unit::unnamed, unnamed.result());
  const auto is_whole = [&](Index i) { return units[i] == Unit::mmol_l && whole_mg_dl(readings[i].glucose); };
  const bool were_mg_dl = 2 * count(indices_where(count(readings), is_whole)) > std::ranges::count(units, Unit::mmol_l);
  for (std::size_t i = 0; i < readings.size(); ++i) {
    if (were_mg_dl && units[i] == Unit::mmol_l) {
      readings[i].glucose = whole_mg_dl(readings[i].glucose).value_or(in_mg_dl(readings[i].glucose));
      units[i] = Unit::mg_dl;
    }
    const double factor = units[i] == Unit::mmol_l ? mg_dl_per_mmol_l : 1;
    readings[i].glucose = in_mg_dl(readings[i].glucose, factor);
  }
}

bool were_converted(const std::vector<Reading>& readings) {
  const auto is_tenths = [](const Reading& reading) {
    const double tenths = 10 * reading.glucose / mg_dl_per_mmol_l;
    return std::abs(tenths - std::round(tenths)) < 1e-5;
  };
  return 2 * std::ranges::count_if(readings, is_tenths) > count(readings);
}

std::optional<double> limit_of(std::string_view cell) {
  // English, German, Spanish, French, Dutch, Italian, Portuguese, the Nordic languages, Polish and Czech.
  static const std::vector<std::string> low{
      "low",    "lo",    "niedrig",         "baja",      "bajo",     "bas",  "basse",
      "laag",   "basso", "baixo",           "l\u00e5gt", "l\u00e5g", "lav",  "lavt",
      "matala", "niski", "n\u00edzk\u00e1", "<40",       "< 40",     "<2.2", "<2,2"};
  static const std::vector<std::string> high{"high",
                                             "hi",
                                             "hoch",
                                             "alta",
                                             "\u00e9lev\u00e9e",
                                             "\u00c9lev\u00e9e",
                                             "alto",
                                             "haut",
                                             "haute",
                                             "hoog",
                                             "\u00e9lev\u00e9",
                                             "\u00c9lev\u00e9",
                                             "h\u00f6gt",
                                             "h\u00f6g",
                                             "h\u00f8j",
                                             "h\u00f8jt",
                                             "h\u00f8y",
                                             "h\u00f8yt",
                                             "korkea",
                                             "wysoki",
                                             "vysok\u00e1",
                                             ">400",
                                             "> 400",
                                             ">22.2",
                                             ">22,2"};
  std::vector<std::string> parts = split(lower(cell), ' ');  // As in "Nivel bajo" and "Glycémie basse".
  if (parts.size() > 2) return std::nullopt;
  parts.push_back(lower(cell));
  if (std::ranges::find_first_of(parts, low) != parts.end()) return low_reading;
  if (std::ranges::find_first_of(parts, high) != parts.end()) return high_reading;
  return std::nullopt;
}

}  // namespace driftmix::cgm
