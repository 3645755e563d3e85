#include "casestudy/read/identities.hpp"

#include "casestudy/read/subject_column.hpp"
#include "core/base/indices.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/io/scratch.hpp"

namespace driftmix::cgm {
namespace {

/// A hash of the readings that follow each full hour. Two people's never agree, unless both stay at a sensor's limit.
std::vector<std::uint64_t> fingerprints(std::vector<Reading> sorted) {
  constexpr std::size_t length = 12;
  if (!std::ranges::is_sorted(sorted)) std::ranges::sort(sorted);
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

Indices first_of_same_wearer(Index series, const std::function<std::vector<Reading>(Index)>& readings_of) {
  constexpr std::uint64_t most_at_once = 1U << 20U;
  Scratch scratch;
  std::vector<Scratch::Place> places(series);
  std::atomic<std::uint64_t> total = 0;
  parallel_for(series, [&](Index s) {
    const std::vector<std::uint64_t> own = fingerprints(readings_of(s));
    places[s] = scratch.put(pack(own));
    total += own.size();
  });
  Indices first = all_indices(series);
  const std::uint64_t shares = total / most_at_once + 1;
  for (std::uint64_t share = 0; share < shares; ++share) {
    std::vector<std::pair<std::uint64_t, Index>> held;
    for (Index s = 0; s < series; ++s) {
      for (const std::uint64_t fingerprint : unpack<std::vector<std::uint64_t>>(scratch.get(places[s]))) {
        if (fingerprint % shares == share) held.emplace_back(fingerprint, s);
      }
    }
    std::ranges::sort(held);
    for (std::size_t i = 1; i < held.size(); ++i) {
      const Index own = first[held[i].second];
      const Index other = first[held[i - 1].second];
      if (held[i].first == held[i - 1].first && other != own)
        std::ranges::replace(first, std::max(own, other), std::min(own, other));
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
