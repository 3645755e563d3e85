#include "casestudy/trial/presentation.hpp"

#include "core/base/strings.hpp"

namespace driftmix::cgm {

Presentation Presentation::of(const std::string& hours, const std::string& units) {
  const std::map<std::string, Hours> known{{"all", Hours::all}, {"day", Hours::day}, {"night", Hours::night}};
  if (!known.contains(hours)) throw unknown_name("value of " + option_name("hours"), hours, {"all", "day", "night"});
  if (lower(units) != "mg/dl" && lower(units) != "mmol/l") throw unknown_name("unit", units, {"mg/dl", "mmol/l"});
  return {known.at(hours), lower(units) == "mmol/l"};
}

}  // namespace driftmix::cgm
