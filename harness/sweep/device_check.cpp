#include "harness/sweep/device_check.hpp"

namespace driftmix {

gpu::Task device_task(const Entrant& entrant, const Replicate& replicate) {
  return {replicate.scenario,   replicate.dim,  replicate.n,     replicate.seed(),
          replicate.fit_seed(), entrant.method, entrant.settings};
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
  // Nothing is searched, as rounding may tip a close choice either way.
  const auto step_one = [](const char* covariance, Settings rest = {}) {
    rest.insert(
        {{"components", "5"}, {"covariance", covariance}, {"bandwidth", "0.6"}, {"steps", "20"}, {"patience", "0"}});
    return rest;
  };
  const Entrant flow =
      Entrant::built_in("maf-mog", {{"layers", "2"}, {"hidden", "12"}, {"steps", "20"}, {"patience", "0"}});
  const Replicate plane{"paper", 2, 30};
  const std::vector<std::pair<Entrant, Replicate>> runs{
      {Entrant::built_in("kde", {{"covariance", "full"}}), plane},
      {Entrant::built_in("mmdfit", step_one("full")), plane},
      {Entrant::built_in("node", step_one("spherical", {{"decay", "1e-4"}, {"ode_steps", "3"}})), plane},
      {flow, plane},
      {flow, {"paper", 1, 30}}};
  std::vector<gpu::Task> tasks;
  tasks.reserve(runs.size());
  for (const auto& [entrant, replicate] : runs) tasks.push_back(device_task(entrant, replicate));
  std::vector<std::optional<gpu::Outcome>> outcomes(tasks.size());
  gpu::run_all({&device}, tasks, [&](Index place, const auto& outcome) { outcomes[place] = outcome; });
  for (Index i = 0; i < count(tasks); ++i) {
    const RunResult expected = run_replicate(find_method(tasks[i].method), tasks[i].settings, runs[i].second);
    const double gap = outcomes[i] ? score_gap(expected, RunResult::of({}, 0, outcomes[i]->scores)) : HUGE_VAL;
    if (gap > 0.01)
      throw gpu::DeviceError(
          fmt::format("{}: '{}' differs from the CPU's by {:.2g}", device.name(), tasks[i].method, gap));
  }
}

}  // namespace driftmix
