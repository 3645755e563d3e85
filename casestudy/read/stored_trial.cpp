#include "casestudy/read/stored_trial.hpp"

#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"

namespace driftmix::cgm {

StoredTrial StoredTrial::of(Trial trial) {
  StoredTrial stored{std::move(trial)};
  for (Subject& subject : stored.trial.subjects) {
    if (subject.readings.empty()) throw InputError("there are no readings of subject '{}'", excerpt(subject.id));
    stored.records.push_back(stored.store(std::exchange(subject.readings, {})));
  }
  return stored;
}

StoredTrial::Record StoredTrial::store(const std::vector<Reading>& readings) const {
  const std::string bytes = pack(readings);
  return {scratch->put(bytes), count(readings), readings.front().time, readings.back().time,
          std::hash<std::string>()(bytes)};
}

Subject StoredTrial::subject(Index s) const {
  Subject whole = trial.subjects[s];
  whole.readings = unpack<std::vector<Reading>>(scratch->get(records[s].place));
  return whole;
}

std::vector<std::string> StoredTrial::leave_out(const std::function<bool(const Subject&)>& is_out,
                                                const std::string& reason) {
  std::vector<std::string> ids;
  std::vector<Subject> subjects = std::exchange(trial.subjects, {});
  std::vector<Record> all = std::exchange(records, {});
  for (std::size_t s = 0; s < all.size(); ++s) {
    if (is_out(subjects[s])) {
      trial.dropped[reason] += all[s].readings;
      ids.push_back(subjects[s].id);
    } else {
      trial.subjects.push_back(std::move(subjects[s]));
      records.push_back(std::move(all[s]));
    }
  }
  return ids;
}

Trial read_trial(const TrialFiles& files, Notes& notes) {
  const StoredTrial stored = StoredTrial::read(files, {}, notes);
  Trial trial = stored.trial;
  parallel_for(stored.size(), [&](Index s) { trial.subjects[s] = stored.subject(s); });
  return trial;
}

}  // namespace driftmix::cgm
