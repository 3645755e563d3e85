#include "gpu/runs/run.hpp"

#include <atomic>
#include <future>

#include "core/math/distances.hpp"
#include "gpu/runs/fits.hpp"

namespace driftmix::gpu {
namespace {

const std::map<std::string, decltype(&fit_kde)> device_fits{{"kde", fit_kde},      {"mmdfit", fit_mmd},
                                                            {"node", fit_node},    {"maf", fit_flow},
                                                            {"maf-mog", fit_flow}, {"moving", fit_moving}};

bool has_plain_truth(const Scenario& scenario, Index dim) {
  for (Index i = 0; i < scored_times; ++i) {
    const DistributionPtr truth = scenario.truth(scored_time(i), dim);
    const GaussianMixture* mixture = as_mixture(*truth);
    if (mixture == nullptr || mixture->weights().size() != count(mixture->groups())) return false;
    if (!scoring::closed_cdf(dim, mixture->diagonal(), count(mixture->groups()))) return false;
  }
  return !scenario.observe;
}

std::optional<Outcome> run_task(Worker& worker, const Task& task) {
  try {
    worker.reset();
    const DataSet data(worker, task);
    const Options options(find_method(task.method).options, task.settings);
    const double start = worker.seconds();
    const DeviceFit fit = device_fits.at(task.method)(worker, data, options);
    const double seconds = worker.seconds() - start;
    return Outcome{fit.report, seconds, fit.flow ? data.score(worker, *fit.flow) : data.score(worker, fit.at),
                   worker.device()};
  } catch (const Unsupported&) {
    return std::nullopt;
  } catch (const std::domain_error&) {  // Single precision has left a covariance that is not positive definite.
    return std::nullopt;
  }
}

}  // namespace

bool supports(const Task& task) {
  if (!device_fits.contains(task.method)) return false;
  // Below five rows, a snapshot borrows its median distance from the others.
  if (task.dim > most_dims || task.n < 5 || task.n > exact_median_rows) return false;
  const Options options(find_method(task.method).options, task.settings);
  if (options.all().contains("ridge") && options.reals("ridge").size() > 1) return false;
  if (task.method == "node" && (options.text("solver") != "rk4" || options.text("gradient") != "steps")) return false;
  if (task.method == "moving") {
    const Index most = options.integer(options.is_set("components") ? "components" : "max_components");
    if (most > most_paths || options.text("loss") != "likelihood") return false;
  }
  return has_plain_truth(find_scenario(task.scenario), task.dim);
}

void run_all(const std::vector<Device*>& devices, const std::vector<Task>& tasks,
             const std::function<void(Index, const std::optional<Outcome>&)>& finished) {
  std::atomic<Index> next = 0;
  std::mutex reporting;
  const auto work = [&](Worker& worker) {
    for (Index place = next++; place < count(tasks); place = next++) {
      const std::optional<Outcome> outcome = run_task(worker, tasks[place]);
      const std::lock_guard lock(reporting);
      finished(place, outcome);
    }
  };
  const Index each = (count(tasks) + count(devices) - 1) / count(devices);
  std::vector<std::future<void>> batches;
  batches.reserve(devices.size());
  for (Device* device : devices) {
    batches.push_back(std::async(std::launch::async, [&, device] {
      try {
        Batch::run(*device, each, work);
      } catch (const DeviceError& error) {
        throw DeviceError(device->name() + ": " + error.what());
      }
    }));
  }
  for (std::future<void>& batch : batches) batch.get();
}

}  // namespace driftmix::gpu
