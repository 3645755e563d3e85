// These run in single precision with the other unit tests, and again in double under ThreadSanitizer.
#include "core/base/parallel.hpp"
#include "gpu/runtime/batch.hpp"
#include "harness/sweep/device_check.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

constexpr bool in_double = sizeof(gpu::Real) == 8;

using Outcomes = std::vector<std::optional<gpu::Outcome>>;

Outcomes emulate(const std::vector<gpu::Task>& tasks, const std::vector<Index>& threads_of_each_device) {
  gpu::Devices owned;
  std::vector<gpu::Device*> devices;
  for (const Index threads : threads_of_each_device)
    devices.push_back(owned.emplace_back(gpu::emulated_device(threads, count(owned))).get());
  Outcomes outcomes(tasks.size());
  gpu::run_all(devices, tasks, [&](Index place, const auto& outcome) { outcomes[place] = outcome; });
  return outcomes;
}

void check_against_cpu(const std::vector<std::pair<Entrant, Replicate>>& runs, const std::vector<Index>& threads) {
  std::vector<gpu::Task> tasks;
  for (const auto& [entrant, replicate] : runs)
    REQUIRE(gpu::supports(tasks.emplace_back(device_task(entrant, replicate))));
  const Outcomes outcomes = emulate(tasks, threads);
  set_threads(1);
  for (Index i = 0; i < count(tasks); ++i) {
    const gpu::Task& task = tasks[i];
    CAPTURE(task.method, task.scenario, task.dim, task.n, format_settings(task.settings));
    REQUIRE(outcomes[i]);
    RunResult found = RunResult::of(outcomes[i]->report, 0, outcomes[i]->scores);
    Settings exact = task.settings;
    if (found.report.options.contains("precision")) exact["precision"] = found.report.options["precision"] = "double";
    const RunResult expected = run_replicate(find_method(task.method), exact, runs[i].second);
    CHECK(found.report.options == expected.report.options);
    CHECK(found.report.stop == expected.report.stop);
    CHECK(found.report.candidates == expected.report.candidates);
    const bool flow = task.method.starts_with("maf");  // Always in single precision, on the CPU too.
    CHECK(score_gap(expected, found) < (in_double && !flow ? 1e-6 : 2e-3));
  }
  set_threads(0);
}

Settings unsearched(const std::string& components, const std::string& covariance, Settings rest = {}) {
  rest.insert({{"components", components}, {"covariance", covariance}, {"bandwidth", "0.6"}, {"steps", "15"}});
  return rest;
}

/// Passes everything on, but lets a test tamper with launches.
class FaultyDevice final : public gpu::Device {
 public:
  explicit FaultyDevice(std::function<bool(std::size_t kernel)> runs) : runs_(std::move(runs)) {}
  [[nodiscard]] std::string name() const override { return "faulty"; }
  [[nodiscard]] Index width() const override { return real_->width(); }
  [[nodiscard]] std::size_t free_bytes() override { return real_->free_bytes(); }
  [[nodiscard]] std::byte* reserve(std::size_t bytes) override { return real_->reserve(bytes); }
  void upload(void* to, const void* from, std::size_t bytes) override { real_->upload(to, from, bytes); }
  void download(void* to, const void* from, std::size_t bytes) override { real_->download(to, from, bytes); }
  void launch(std::size_t kernel, void* tasks, Index blocks) override {
    if (runs_(kernel)) real_->launch(kernel, tasks, blocks);
  }

 private:
  std::function<bool(std::size_t)> runs_;
  std::unique_ptr<gpu::Device> real_ = gpu::emulated_device(1);
};

}  // namespace

TEST_CASE("a batch on two devices gives the CPU's scores, for every shape and at sizes that fill no block") {
  std::vector<std::pair<Entrant, Replicate>> runs;
  const Settings short_ode{{"ode_steps", "2"}, {"decay", "1e-4"}};
  for (const char* shape : {"full", "diagonal", "spherical"}) {
    runs.push_back({Entrant::built_in("mmdfit", unsearched("4", shape)), {"paper", 3, 13}});
    runs.push_back({Entrant::built_in("kde", {{"covariance", shape}, {"bandwidth", "1.3"}}), {"abrupt", 2, 7}});
  }
  runs.push_back(
      {Entrant::built_in("mmdfit", unsearched("2", "full", {{"steps", "0"}})), {"fixed", gpu::most_dims, 5}});
  runs.push_back({Entrant::built_in("node", unsearched("7", "diagonal", short_ode)), {"merged", 1, 21}});
  runs.push_back({Entrant::built_in("node-published", unsearched("3", "full", short_ode)), {"fixed", 2, 11}});
  check_against_cpu(runs, {3, 2});
}

TEST_CASE("flows train and score on the device as on the CPU") {
  const auto flow = [](const char* method, const char* layers) {
    return Entrant::built_in(method, {{"layers", layers}, {"hidden", "5"}, {"steps", "25"}});
  };
  check_against_cpu({{flow("maf", "1"), {"abrupt", 1, 9}},
                     {flow("maf-mog", "1"), {"paper", 1, 37}},
                     {flow("maf-mog", "2"), {"paper", 2, 33}}},
                    {3});
  // So few rows are jittered, and stop early.
  check_against_cpu({{flow("maf", "3"), {"paper", 3, 5}},
                     {Entrant::built_in("maf-mog", {{"steps", "100"}}), {"paper", 1, 5}},
                     {Entrant::built_in("maf", {{"steps", "60"}}), {"merged", 2, 20}}},
                    {1});
}

TEST_CASE("the device's searches choose what the CPU's do") {
  check_against_cpu({{Entrant::built_in("node", {{"ode_steps", "10"}, {"steps", "60"}}), {"paper", 2, 20}},
                     {Entrant::built_in("kde"), {"paper", 3, 20}}},
                    {1});
}

TEST_CASE("a block of the GPU's own size gives the CPU's scores") {
  check_against_cpu({{Entrant::built_in("mmdfit", unsearched("2", "full", {{"steps", "2"}})), {"paper", 1, 5}},
                     {Entrant::built_in("maf-mog", {{"hidden", "3"}, {"steps", "2"}}), {"paper", 1, 5}}},
                    {gpu::block_threads});
}

TEST_CASE("a run's result does not depend on its batch") {
  const gpu::Task task = device_task(Entrant::built_in("mmdfit", unsearched("3", "full")), {"paper", 2, 9});
  const gpu::Task other = device_task(Entrant::built_in("kde"), {"paper", 1, 6});
  const auto scores = [](const std::optional<gpu::Outcome>& outcome) {
    return RunResult::of({}, 0, outcome.value().scores).save();
  };
  const Outcomes crowded = emulate({other, other, task, other, other, task}, {1});
  CHECK(scores(emulate({task}, {1})[0]) == scores(crowded[2]));
  CHECK(scores(crowded[5]) == scores(crowded[2]));
}

TEST_CASE("what the device cannot do is left to the CPU") {
  const Entrant node = Entrant::built_in("node");
  for (const Replicate& replicate : std::vector<Replicate>{
           {"paper", gpu::most_dims + 1, 20}, {"paper", 1, 4}, {"paper", 1, 513}, {"heavy", 1, 20}, {"serial", 1, 20}})
    CHECK_FALSE(gpu::supports(device_task(node, replicate)));
  for (const Entrant& entrant :
       {Entrant::built_in("gamlss"), Entrant::built_in("node", {{"solver", "dopri5"}}),
        Entrant::built_in("mmdfit", {{"ridge", "1,2"}}), Entrant::built_in("moving"), Entrant{"script"}})
    CHECK_FALSE(gpu::supports(device_task(entrant, {"paper", 1, 20})));
  // More clusters than rows, and more memory than a run may have.
  const Outcomes outcomes =
      emulate({device_task(Entrant::built_in("mmdfit", unsearched("60", "full")), {"paper", 1, 5}),
               device_task(Entrant::built_in("mmdfit", unsearched("300", "full")), {"paper", 1, 40})},
              {1});
  CHECK_FALSE(outcomes[0]);
  CHECK_FALSE(outcomes[1]);
}

TEST_CASE("the device takes only the options and values that it lists") {
  CHECK(gpu::supports_settings("kde", {{"covariance", "full"}, {"bandwidth", "2"}}));
  CHECK_FALSE(gpu::supports_settings("kde", {{"covariance", "full"}, {"added_later", "1"}}));
  CHECK_FALSE(gpu::supports_settings("kde", {{"covariance", "added_later"}}));
  CHECK_FALSE(gpu::supports_settings("maf", {{"components", "2"}}));
}

TEST_CASE("a device is trusted only if every kernel works") {
  set_threads(1);
  FaultyDevice sound([](std::size_t) { return true; });
  check_device(sound);
  for (std::size_t skipped = 0; skipped < std::variant_size_v<gpu::Kernels>; ++skipped) {
    CAPTURE(skipped);
    FaultyDevice device([=](std::size_t kernel) { return kernel != skipped; });
    CHECK_THROWS_AS(check_device(device), gpu::DeviceError);
  }
  FaultyDevice failing([](std::size_t) -> bool { throw gpu::DeviceError("it fell off the bus"); });
  CHECK_THROWS_WITH(check_device(failing), "faulty: it fell off the bus");
  CHECK_THROWS_WITH(check_device(*gpu::emulated_device(1, 0, 4096)),
                    "emulated:0: there is too little free memory for one run");
  set_threads(0);
}

}  // namespace driftmix
