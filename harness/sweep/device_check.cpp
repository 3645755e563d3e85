#include "harness/sweep/device_check.hpp"

#include <atomic>

namespace driftmix {
namespace {

/// Nothing is searched, as rounding may tip a close choice either way.
std::vector<std::pair<Replicate, std::vector<gpu::Entry>>> runs_of_every_kernel() {
  const auto mixture = [](const char* method, const char* covariance, Settings rest = {}) {
    rest.insert(
        {{"components", "3"}, {"covariance", covariance}, {"bandwidth", "0.6"}, {"steps", "20"}, {"patience", "0"}});
    return gpu::Entry{method, rest};
  };
  const auto flow = [](const char* method, const char* layers, const char* hidden) {
    return gpu::Entry{method, {{"layers", layers}, {"hidden", hidden}, {"steps", "20"}, {"patience", "0"}}};
  };
  const gpu::Entry full = mixture("mmdfit", "full");
  const gpu::Entry diagonal = mixture("mmdfit", "diagonal");
  const gpu::Entry node = mixture("node", "spherical", {{"decay", "1e-4"}, {"ode_steps", "3"}});
  return {{{"paper", 1, 30}, {full, flow("maf-mog", "1", "12")}},
          {{"paper", 2, 30}, {{"kde", {{"covariance", "full"}}}, full, node, flow("maf-mog", "2", "5")}},
          {{"paper", 10, 12}, {full, diagonal, flow("maf", "1", "3")}},
          {{"paper", 11, 12}, {full, diagonal}}};
}

}  // namespace

gpu::Task device_task(const Replicate& replicate, std::vector<gpu::Entry> entries) {
  return {replicate.scenario, replicate.dim, replicate.n, replicate.seed(), replicate.fit_seed(), std::move(entries)};
}

std::vector<std::optional<gpu::Outcome>> device_outcomes(const std::vector<gpu::Device*>& devices,
                                                         std::vector<gpu::Task> tasks) {
  Index entries = 0;
  for (gpu::Task& task : tasks) {
    for (gpu::Entry& entry : task.entries) entry.number = entries++;
  }
  std::vector<std::optional<gpu::Outcome>> outcomes(entries);
  std::atomic<Index> taken = 0;
  const auto next = [&] {
    const Index place = taken++;
    return place < count(tasks) ? std::optional(tasks[place]) : std::nullopt;
  };
  gpu::run_all(devices, {count(tasks), next, [&](Index number, const auto& outcome) { outcomes[number] = outcome; }});
  return outcomes;
}

double score_gap(const RunResult& a, const RunResult& b) {
  double largest = 0;
  for (std::size_t i = 0; i < a.times.size(); ++i) {
    const Scores& x = a.times[i].scores;
    const Scores& y = b.times.at(i).scores;
    for (const auto score :
         {&Scores::l2, &Scores::relative_l2, &Scores::relative_l2_se, &Scores::cdf_error, &Scores::log_density}) {
      const double size = score == &Scores::l2 ? x.l2 : 1 + std::abs(x.*score);
      const double gap = std::abs(x.*score - y.*score) / size;
      if (!std::isfinite(gap)) return HUGE_VAL;
      largest = std::max(largest, gap);
    }
  }
  return largest;
}

void check_device(gpu::Device& device) {
  constexpr double tolerance = 0.01;
  const auto runs = runs_of_every_kernel();
  std::vector<gpu::Task> tasks;
  tasks.reserve(runs.size());
  for (const auto& [replicate, entries] : runs) tasks.push_back(device_task(replicate, entries));
  const std::vector<std::optional<gpu::Outcome>> outcomes = device_outcomes({&device}, tasks);
  auto outcome = outcomes.begin();
  for (const auto& [replicate, entries] : runs) {
    SimulatedData data(replicate, find_scenario(replicate.scenario));
    for (const gpu::Entry& entry : entries) {
      const std::optional<gpu::Outcome>& found = *outcome++;
      const double gap =
          found ? score_gap(data.run(find_method(entry.method), entry.settings), RunResult::of({}, 0, found->scores))
                : HUGE_VAL;
      if (gap > tolerance)
        throw gpu::DeviceError(fmt::format("{}: '{}' at d = {} differs from the CPU's by {:.2g}", device.name(),
                                           entry.method, replicate.dim, gap));
    }
  }
}

}  // namespace driftmix
