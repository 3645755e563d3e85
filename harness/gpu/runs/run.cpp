#include "harness/gpu/runs/run.hpp"

#include <future>

#include "core/base/strings.hpp"
#include "core/math/distances.hpp"
#include "harness/gpu/runs/fits.hpp"

namespace driftmix::gpu {
namespace {

/// The options that a device's method follows, each with the values that it takes. No values stand for any one value.
using SupportedOptions = std::map<std::string, std::vector<std::string>>;

struct DeviceMethod {
  decltype(&fit_kde) fit;
  SupportedOptions options;
};

SupportedOptions joined(SupportedOptions options, const SupportedOptions& more) {
  options.insert(more.begin(), more.end());
  return options;
}

const std::vector<std::string> shapes{"full", "diagonal", "spherical"};
const SupportedOptions step_one_supports{{"components", {}},
                                         {"covariance", shapes},
                                         {"bandwidth", {}},
                                         {"ridge", {}},
                                         {"steps", {}},
                                         {"rate", {}},
                                         {"patience", {}},
                                         {"preset", {"tuned", "published"}},
                                         {"precision", {"single"}}};
const SupportedOptions ode_supports{{"decay", {}},       {"state", {"logits", "weights"}},
                                    {"solver", {"rk4"}}, {"gradient", {"steps"}},
                                    {"tolerance", {}},   {"hidden", {}},
                                    {"ode_steps", {}},   {"layers", {"1"}}};
const SupportedOptions flow_supports{{"layers", {}}, {"hidden", {}}, {"steps", {}}, {"rate", {}}, {"patience", {}}};

const std::map<std::string, DeviceMethod> device_methods{
    {"kde", {fit_kde, {{"covariance", shapes}, {"bandwidth", {}}}}},
    {"mmdfit", {fit_mmd, step_one_supports}},
    {"node", {fit_node, joined(step_one_supports, ode_supports)}},
    {"maf", {fit_flow, flow_supports}},
    {"maf-mog", {fit_flow, joined(flow_supports, {{"components", {}}})}}};

bool has_plain_truth(const Scenario& scenario, Index dim) {
  for (Index i = 0; i < scored_times; ++i) {
    const DistributionPtr truth = scenario.truth(scored_time(i), dim);
    const GaussianMixture* mixture = as_mixture(*truth);
    if (mixture == nullptr || mixture->weights().size() != count(mixture->groups())) return false;
    if (!scoring::closed_cdf(dim, mixture->diagonal(), count(mixture->groups()))) return false;
  }
  return !scenario.observe && !scenario.paths;
}

Outcome fit_and_score(Worker& worker, const DataSet& data, const Entry& entry) {
  const Options options(find_method(entry.method).options, entry.settings);
  const double start = data.shared.seconds();
  const DeviceFit fit = device_methods.at(entry.method).fit(worker, data, options);
  const double seconds = data.shared.seconds() - start;
  return {fit.report, seconds, fit.flow ? data.score(worker, *fit.flow) : data.score(worker, fit.at), worker.device()};
}

/// It makes `data` if there is none, and leaves none where the next run should start afresh.
std::optional<Outcome> run_entry(Worker& worker, std::optional<DataSet>& data, const Task& task, const Entry& entry) {
  const bool fresh = !data;
  worker.allow(task.seconds);
  try {
    if (fresh) {
      worker.reset();
      data.emplace(worker, task);
    }
    return fit_and_score(worker, *data, entry);
  } catch (const OutOfRoom&) {
    data.reset();
    if (!fresh) return run_entry(worker, data, task, entry);
  } catch (const Unsupported&) {
    data.reset();
  } catch (const std::domain_error&) {  // Single precision has left a covariance that is not positive definite.
    data.reset();
  }
  return std::nullopt;
}

}  // namespace

bool supports_settings(const std::string& method, const Settings& settings) {
  if (!device_methods.contains(method)) return false;
  const SupportedOptions& supported = device_methods.at(method).options;
  return std::ranges::all_of(settings, [&](const auto& setting) {
    const auto found = supported.find(setting.first);
    if (found == supported.end()) return false;
    const std::vector<std::string>& values = found->second;
    return values.empty() ? !contains(setting.second, ",") : std::ranges::count(values, setting.second) > 0;
  });
}

bool supports(const Task& task) {
  constexpr Index least_rows = 5;  // With fewer, a snapshot borrows its median distance from the others.
  if (task.dim > most_dims || task.n < least_rows || task.n > exact_median_rows) return false;
  // Defaults count too, so an option that is new to the method sends its runs to the CPU.
  const auto is_supported = [](const Entry& entry) {
    return device_methods.contains(entry.method) &&
           supports_settings(entry.method, Options(find_method(entry.method).options, entry.settings).all());
  };
  if (!std::ranges::all_of(task.entries, is_supported)) return false;
  const Scenario& scenario = find_scenario(task.scenario);
  return !scenario.design && scenario.times == observed_times && has_plain_truth(scenario, task.dim);
}

Frame run_all(const std::vector<Device*>& devices, const TaskSource& source) {
  const auto work = [&](Worker& worker) {
    while (const std::optional<Task> task = source.next()) {
      std::optional<DataSet> data;
      for (const Entry& entry : task->entries) source.finished(entry.number, run_entry(worker, data, *task, entry));
    }
  };
  const Index each = (source.size + count(devices) - 1) / count(devices);
  std::vector<std::future<Frame>> running;
  running.reserve(devices.size());
  for (Device* device : devices) {
    running.push_back(std::async(std::launch::async, [&, device] {
      try {
        return Worker::run_many(*device, each, work);
      } catch (const DeviceError& error) {
        throw DeviceError(device->name() + ": " + error.what());
      }
    }));
  }
  std::vector<std::string> names;
  std::vector<Frame> times;
  for (Index i = 0; i < count(devices); ++i) {
    times.push_back(running[i].get());
    names.push_back(devices[i]->name());
  }
  return stack_frames("device", names, times);
}

}  // namespace driftmix::gpu
