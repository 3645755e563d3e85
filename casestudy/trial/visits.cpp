
#include "casestudy/trial/windows.hpp"
#include "core/base/dates.hpp"
#include "core/base/strings.hpp"

namespace driftmix::cgm {

std::vector<TrialVisit> TrialVisit::parse(const std::vector<std::string>& words) {
  constexpr Index most_visits = 12;
  constexpr double latest_day = 1e5;
  if (count(words) > most_visits)
    throw InputError("there are {} visits, over the limit of {}", words.size(), most_visits);
  std::vector<TrialVisit> visits;
  for (const std::string& word : words) {
    const std::size_t equals = word.rfind('=');
    const std::vector<std::string> days = split(word.substr(equals + 1), ',');
    const auto day = [&](std::size_t k) { return days.size() == 2 ? to_number(trim(days[k])).value_or(NAN) : NAN; };
    const TrialVisit visit{std::string(trim(word.substr(0, equals))), day(0), day(1)};
    if (equals == std::string::npos || visit.name.empty() ||
        !(visit.first_day >= 0 && visit.last_day >= visit.first_day && visit.last_day < latest_day))
      throw InputError(
          "{} takes a name and its first and last day from the start, such as week26=175,181, and not '{}'",
          option_name("visit"), excerpt(word));
    if (visit.name == "baseline" || visit.name == "follow-up" ||
        std::ranges::count(visits, visit.name, &TrialVisit::name) > 0)
      throw InputError("'{}' already names a period; give the visit another name", excerpt(visit.name));
    visits.push_back(visit);
  }
  return visits;
}

Readings TrialVisit::readings_of(const Subject& subject, double min_hours) const {
  const auto until = [&](double day) { return readings_before(subject.readings, time_after(subject, day)); };
  const Readings own = until(last_day + 1).subspan(until(first_day).size());
  const double needed = std::min(3600 * min_hours, reliable_wear / 100 * (last_day + 1 - first_day) * seconds_per_day);
  return !own.empty() && covered_seconds(own) >= needed ? own : Readings();
}

}  // namespace driftmix::cgm
