#include "gpu/runs/run.hpp"

#include <atomic>
#include <future>

#include <deque>
#include <numeric>
#include "core/base/strings.hpp"
#include "core/math/distances.hpp"
#include "gpu/runs/fits.hpp"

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
  return !scenario.observe;
}

std::optional<Outcome> run_task(Worker& worker, const Task& task) {
  try {
    worker.reset();
    const DataSet data(worker, task);
    const Options options(find_method(task.method).options, task.settings);
    const double start = worker.seconds();
    const DeviceFit fit = device_methods.at(task.method).fit(worker, data, options);
    const double seconds = worker.seconds() - start;
    return Outcome{fit.report, seconds, fit.flow ? data.score(worker, *fit.flow) : data.score(worker, fit.at),
                   worker.device()};
  } catch (const Unsupported&) {
    return std::nullopt;
  } catch (const std::domain_error&) {  // Single precision has left a covariance that is not positive definite.
    return std::nullopt;
  }
}

/// Outcomes on their way to the caller's thread. One worker that waited for the disk would hold up its whole batch.
class Outbox {
 public:
  using Item = std::pair<Index, std::optional<Outcome>>;

  explicit Outbox(Index senders) : senders_(senders) {}

  void put(Index place, std::optional<Outcome> outcome) {
    const std::lock_guard lock(mutex_);
    items_.emplace_back(place, std::move(outcome));
    changed_.notify_one();
  }
  void leave() {
    const std::lock_guard lock(mutex_);
    --senders_;
    changed_.notify_one();
  }
  /// Nothing once all senders have left.
  std::optional<Item> take() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return !items_.empty() || senders_ == 0; });
    if (items_.empty()) return std::nullopt;
    Item first = std::move(items_.front());
    items_.pop_front();
    return first;
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Item> items_;
  Index senders_;
};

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
  if (!device_methods.contains(task.method)) return false;
  if (task.dim > most_dims || task.n < least_rows || task.n > exact_median_rows) return false;
  // Defaults count too, so an option that is new to the method sends its runs to the CPU.
  const Options options(find_method(task.method).options, task.settings);
  const Scenario& scenario = find_scenario(task.scenario);
  return supports_settings(task.method, options.all()) && scenario.times == observed_times &&
         has_plain_truth(scenario, task.dim);
}

Indices batch_order(const std::vector<Task>& tasks, Index width) {
  constexpr Index batches_per_wave = 8;
  Indices order(tasks.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index place) {
    const Task& task = tasks[place];
    return std::tuple_cat(std::tuple(place / (batches_per_wave * width)),
                          std::tie(task.method, task.settings, task.dim, task.n));
  });
  return order;
}

void run_all(const std::vector<Device*>& devices, const std::vector<Task>& tasks,
             const std::function<void(Index, const std::optional<Outcome>&)>& finished) {
  Index width = 0;
  for (const Device* device : devices) width += device->width();
  const Indices order = batch_order(tasks, width);
  std::atomic<Index> next = 0;
  Outbox outbox(count(devices));
  const auto work = [&](Worker& worker) {
    for (Index turn = next++; turn < count(tasks); turn = next++)
      outbox.put(order[turn], run_task(worker, tasks[order[turn]]));
  };
  const Index each = (count(tasks) + count(devices) - 1) / count(devices);
  std::vector<std::future<void>> batches;
  batches.reserve(devices.size());
  for (Device* device : devices) {
    batches.push_back(std::async(std::launch::async, [&, device] {
      const std::unique_ptr<Outbox, void (*)(Outbox*)> leaving(&outbox, [](Outbox* box) { box->leave(); });
      try {
        Batch::run(*device, each, work);
      } catch (const DeviceError& error) {
        throw DeviceError(device->name() + ": " + error.what());
      }
    }));
  }
  try {
    while (const auto done = outbox.take()) finished(done->first, done->second);
  } catch (...) {
    next = count(tasks);
    throw;
  }
  for (std::future<void>& batch : batches) batch.get();
}

}  // namespace driftmix::gpu
