#include "casestudy/read/identities.hpp"

#include <unordered_map>

#include "casestudy/read/subject_column.hpp"
#include "core/base/indices.hpp"
#include "core/base/strings.hpp"

namespace driftmix::cgm {
namespace {

/// A hash of the readings that follow each full hour. Two people's never agree, unless both stay at a sensor's limit.
std::vector<std::uint64_t> fingerprints(std::span<const Reading> series) {
  constexpr std::size_t length = 12;
  std::vector<Reading> sorted(series.begin(), series.end());
  std::ranges::sort(sorted);
  sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
  std::vector<std::uint64_t> found;
  for (std::size_t first = 1; first + length <= sorted.size(); ++first) {
    const std::span stretch = std::span(sorted).subspan(first, length);
    const auto [least, most] = std::ranges::minmax(stretch, {}, &Reading::glucose);
    if (sorted[first].time / 3600 == sorted[first - 1].time / 3600 || least.glucose == most.glucose) continue;
    found.push_back(stable_hash({reinterpret_cast<const char*>(stretch.data()), stretch.size_bytes()}));
  }
  return found;
}

}  // namespace

Indices first_of_same_wearer(const std::vector<std::span<const Reading>>& series) {
  Indices first = all_indices(count(series));
  std::unordered_map<std::uint64_t, Index> holder;
  for (Index s = 0; s < count(series); ++s) {
    for (const std::uint64_t fingerprint : fingerprints(series[s])) {
      const Index other = first[holder.emplace(fingerprint, s).first->second];
      const Index own = first[s];
      if (other != own) std::ranges::replace(first, std::max(own, other), std::min(own, other));
    }
  }
  return first;
}

std::optional<bool> folders_share_people(const std::filesystem::path& one, const std::filesystem::path& other) {
  const auto [in_one, in_other] = std::ranges::mismatch(one, other);
  std::vector<std::string> differing;
  if (in_one != one.end()) differing.push_back(in_one->stem());
  if (in_other != other.end()) differing.push_back(in_other->stem());
  const auto says = [&](std::string_view patterns) {
    return std::ranges::any_of(differing, [&](const std::string& name) { return matches(squashed(name), patterns); });
  };
  if (says("*site* *centre* *center* *clinic* *hospital*")) return false;
  const auto is_time = [](const std::string& name) { return names_a_time(name) || scan_date(name); };
  if (says("*baseline* *followup* pre post") || std::ranges::any_of(differing, is_time)) return true;
  return std::nullopt;
}

bool hide_names(Trial& trial, const std::set<std::string>& names) {
  Index number = 0;
  const auto hide = [&](std::string& id) {
    std::string alias;
    do {
      alias = fmt::format("person-{}", ++number);
    } while (std::ranges::count(trial.subjects, alias, &Subject::id) > 0);
    id = alias;
  };
  for (Subject& subject : trial.subjects) {
    if (names.contains(subject.id) || is_full_name(subject.id)) hide(subject.id);
  }
  const bool has_names = number > 0;  // Then the roster's other ids are names too.
  for (std::string& id : trial.without_readings) {
    if (has_names || is_full_name(id)) hide(id);
  }
  return has_names;
}

}  // namespace driftmix::cgm
