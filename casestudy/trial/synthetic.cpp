#include "casestudy/trial/synthetic.hpp"

#include <algorithm>
#include <utility>

#include "core/base/dates.hpp"
#include "core/base/parallel.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "core/io/json.hpp"
#include "driftmix/distribution.hpp"

namespace driftmix::cgm {
namespace {

constexpr Index steps_per_day = 288;

/// One day's meals and dawn rise, in log glucose.
Eigen::ArrayXd daily_rhythm(Rng& rng) {
  const Eigen::ArrayXd hours = Eigen::ArrayXd::LinSpaced(steps_per_day, 0, 24);
  Eigen::ArrayXd rhythm = 0.08 * (-(hours - 6).square() / 4).exp();
  for (const double usual : {7.5, 12.5, 18.5}) {
    const Eigen::ArrayXd since = (hours - usual - 0.6 * rng.normal()).max(0) / 0.9;
    rhythm += (0.15 + 0.3 * rng.uniform()) * since * (1 - since).exp();
  }
  return rhythm;
}

}  // namespace

Subject SyntheticTrial::subject(Index number) const {
  Rng rng(seed, "synthetic subject", number);
  const bool treated = number % 2 == 1;
  const std::int64_t start = (20100 + rng.below(120)) * day_seconds;
  Subject result{fmt::format("synthetic-{}", number), {}, treated ? "treatment" : "control", start};
  const double level = std::log(135) + 0.14 * rng.normal();
  const double swing = 0.27 * std::exp(0.15 * rng.normal());
  const Index days = !steady && rng.uniform() < 0.08 ? rng.below(7 * weeks) : 7 * weeks;
  double slow = rng.normal();
  double smooth = slow;
  double drift = 0;
  Index gap = 0;
  for (Index day = -7; day < days; ++day) {
    const Eigen::ArrayXd rhythm = daily_rhythm(rng);
    drift = steady ? 0 : 0.98 * drift + 0.012 * rng.normal();
    const double today = level + drift + 0.07 * rng.normal() + (treated && day >= 0 ? std::log(ratio) : 0);
    const bool worn = treated || !sparse_controls || day < 0 || std::abs(day - 7 * (weeks / 2) + 2 + number % 5) <= 3 ||
                      day >= 7 * weeks - 7;
    for (Index step = 0; step < steps_per_day && worn; ++step) {
      slow = 0.975 * slow + 0.2222 * rng.normal();  // Unit variance.
      smooth += 0.3 * (slow - smooth);
      if (!steady && rng.uniform() < 4e-4)
        gap = rng.uniform() < 0.05 ? rng.below(4 * steps_per_day) : 6 + rng.below(60);
      if (gap-- > 0) continue;
      const double glucose = std::exp(today + rhythm[step] + swing * smooth + 0.012 * rng.normal());
      result.readings.push_back(
          {start + day * day_seconds + 300 * step, std::clamp(std::round(glucose), low_reading, high_reading)});
    }
  }
  return result;
}

Trial SyntheticTrial::trial() const {
  Trial result{.subjects = std::vector<Subject>(subjects), .has_roster = true};
  parallel_for(subjects, [&](Index s) { result.subjects[s] = subject(s + 1); });
  for (const Subject& subject : result.subjects) result.rows += count(subject.readings);
  return result;
}

void SyntheticTrial::write_new(const std::filesystem::path& folder) const {
  if (std::filesystem::exists(folder) && !std::filesystem::is_empty(folder))
    throw InputError("{} is not empty, and synthetic files must not mix with others", folder.string());
  write(folder);
}

void SyntheticTrial::write(const std::filesystem::path& folder) const {
  check_range("subjects", subjects, 1, 100000);
  check_range("weeks", weeks, 1, 520);
  if (!(ratio > 0)) throw InputError("{} must be above zero", option_name("ratio"));
  std::vector<Subject> listed(subjects);
  parallel_for(subjects, [&](Index s) {
    listed[s] = subject(s + 1);
    CsvWriter table("id", "time", "gl");
    for (const Reading& reading : std::exchange(listed[s].readings, {}))
      table.row(listed[s].id, format_date(static_cast<double>(reading.time)), reading.glucose);
    write_file(folder / (listed[s].id + ".csv"), table.text());
  });
  CsvWriter roster("id", "arm", "start");
  for (const Subject& subject : listed)
    roster.row(subject.id, subject.arm, format_date(static_cast<double>(*subject.start)));
  write_file(folder / "roster.csv", roster.text());
  write_file(folder / "synthetic.json", dump_json({{"synthetic", true}, {"ratio", ratio}, {"seed", seed}}) + '\n');
}

}  // namespace driftmix::cgm
