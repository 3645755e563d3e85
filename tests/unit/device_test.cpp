// These run in single precision with the other unit tests, and again in double under ThreadSanitizer.
#include <future>
#include <set>

#include "core/base/parallel.hpp"
#include "core/estimation/options.hpp"
#include "harness/gpu/runtime/worker.hpp"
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
  return device_outcomes(devices, tasks);
}

gpu::Task task_of(const Entrant& entrant, const Replicate& replicate) {
  return device_task(replicate, {{entrant.method, entrant.settings}});
}

void check_against_cpu(const std::vector<std::pair<Entrant, Replicate>>& runs, const std::vector<Index>& threads) {
  std::vector<gpu::Task> tasks;
  for (const auto& [entrant, replicate] : runs) REQUIRE(gpu::supports(tasks.emplace_back(task_of(entrant, replicate))));
  const Outcomes outcomes = emulate(tasks, threads);
  set_threads(1);
  for (Index i = 0; i < count(tasks); ++i) {
    const auto& [entrant, replicate] = runs[i];
    CAPTURE(entrant.method, replicate.scenario, replicate.dim, replicate.n, format_settings(entrant.settings));
    REQUIRE(outcomes[i]);
    RunResult found = RunResult::of(outcomes[i]->report, 0, outcomes[i]->scores);
    Settings exact = entrant.settings;
    if (found.report.options.contains("precision")) exact["precision"] = found.report.options["precision"] = "double";
    const RunResult expected = run_replicate(find_method(entrant.method), exact, replicate);
    CHECK(found.report.options == expected.report.options);
    CHECK(found.report.stop == expected.report.stop);
    CHECK(found.report.candidates == expected.report.candidates);
    const bool flow = entrant.method.starts_with("maf");  // Always in single precision, on the CPU too.
    CHECK(score_gap(expected, found) < (in_double && !flow ? 1e-6 : 2e-3));
  }
  set_threads(0);
}

Json scores_of(const std::optional<gpu::Outcome>& outcome) {
  return RunResult::of({}, 0, outcome.value().scores).save();
}

Settings unsearched(const std::string& components, const std::string& covariance, Settings rest = {}) {
  rest.insert({{"components", components}, {"covariance", covariance}, {"bandwidth", "0.6"}, {"steps", "15"}});
  return rest;
}

/// Passes everything on, but lets a test tamper with launches.
class FaultyDevice final : public gpu::Device {
 public:
  enum class Launch { run, acknowledge, lose };

  explicit FaultyDevice(std::function<Launch(std::size_t kernel)> fate) : fate_(std::move(fate)) {}
  [[nodiscard]] std::string name() const override { return "faulty"; }
  [[nodiscard]] Index slots() const override { return real_->slots(); }
  [[nodiscard]] Index streams() const override { return real_->streams(); }
  [[nodiscard]] std::size_t free_bytes() override { return real_->free_bytes(); }
  [[nodiscard]] Memory reserve(std::size_t bytes, std::size_t mail_bytes) override {
    return memory_ = real_->reserve(bytes, mail_bytes);
  }
  void upload(Index stream, std::byte* to, std::span<const std::byte> from) override {
    real_->upload(stream, to, from);
  }
  void launch(Index stream, std::size_t kernel, std::span<const std::uint32_t> letters) override {
    const Launch fate = fate_(kernel);
    if (fate == Launch::run) real_->launch(stream, kernel, letters);
    for (std::size_t i = 0; i < letters.size() && fate == Launch::acknowledge; ++i)
      reinterpret_cast<gpu::Receipt*>(memory_.mail + letters[i])->done = 1;
  }
  [[nodiscard]] bool is_idle(Index stream) override { return real_->is_idle(stream); }
  void wait() override { real_->wait(); }

 private:
  std::function<Launch(std::size_t)> fate_;
  std::unique_ptr<gpu::Device> real_ = gpu::emulated_device(1);
  Memory memory_{};
};

/// One stream, whose blocks end only when a test says so.
class HeldDevice final : public gpu::Device {
 public:
  [[nodiscard]] std::string name() const override { return "held"; }
  [[nodiscard]] Index slots() const override { return 2; }
  [[nodiscard]] Index streams() const override { return 1; }
  [[nodiscard]] std::size_t free_bytes() override { return 0; }
  [[nodiscard]] Memory reserve(std::size_t /*bytes*/, std::size_t /*mail_bytes*/) override { return {}; }
  void upload(Index /*stream*/, std::byte* /*to*/, std::span<const std::byte> /*from*/) override {}
  void launch(Index /*stream*/, std::size_t /*kernel*/, std::span<const std::uint32_t> letters) override {
    launched += count(letters);
  }
  [[nodiscard]] bool is_idle(Index /*stream*/) override { return idle; }
  void wait() override { std::this_thread::yield(); }

  std::atomic<Index> launched = 0;
  std::atomic<bool> idle = false;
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

TEST_CASE("every compiled dimension gives the CPU's scores, filled or padded, with lanes that share a component") {
  std::vector<std::pair<Entrant, Replicate>> runs;
  for (const Index dim : {1, 4, 5, 10, 11}) {
    for (const char* shape : {"full", "diagonal"})
      runs.push_back({Entrant::built_in("mmdfit", unsearched("2", shape, {{"patience", "1"}})), {"paper", dim, 14}});
  }
  runs.push_back(
      {Entrant::built_in("maf-mog", {{"layers", "2"}, {"hidden", "3"}, {"components", "2"}, {"steps", "12"}}),
       {"paper", 10, 14}});
  check_against_cpu(runs, {1});
  // So many components that their arrays overflow the shared memory, and so few that each gets several lanes.
  check_against_cpu({{Entrant::built_in("mmdfit", unsearched("30", "spherical")), {"paper", 10, 30}}}, {1});
  check_against_cpu(
      {{Entrant::built_in("mmdfit",
                          {{"components", "1"}, {"covariance", "full"}, {"bandwidth", "0.6"}, {"steps", "5"}}),
        {"paper", 2, 41}}},
      {8});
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

TEST_CASE("a run's result depends neither on other data sets nor on the other runs of its own") {
  const gpu::Entry mixture{"mmdfit", unsearched("3", "full")};
  const gpu::Entry node{"node", unsearched("3", "full", {{"ode_steps", "2"}})};
  const Replicate plane{"paper", 2, 9};
  const gpu::Task other = task_of(Entrant::built_in("kde"), {"paper", 1, 6});
  const Outcomes alone = emulate({device_task(plane, {mixture}), device_task(plane, {node})}, {1});
  const Outcomes crowded = emulate(
      {other, other, device_task(plane, {node, {"kde", {}}, mixture}), other, device_task(plane, {mixture})}, {1});
  CHECK(scores_of(crowded[4]) == scores_of(alone[0]));
  CHECK(scores_of(crowded[2]) == scores_of(alone[1]));
  CHECK(scores_of(crowded[6]) == scores_of(crowded[4]));
  CHECK(crowded[4]->seconds > 0);  // It launched nothing, and counts the steps that it took from `node`.
}

TEST_CASE("the runs of a data set share step 1 and its rows") {
  const auto blocks_of = [](const std::vector<gpu::Entry>& entries) {
    const auto device = gpu::emulated_device(1);
    std::optional task = device_task({"paper", 1, 9}, entries);
    const Frame times =
        gpu::run_all({device.get()}, {1, [&] { return std::exchange(task, std::nullopt); }, [](Index, const auto&) {}});
    std::map<std::string, double, std::less<>> blocks;
    for (Index i = 0; i < times.rows(); ++i) blocks.emplace(times["kernel"].text(i), times["blocks"].values[i]);
    return blocks;
  };
  const Settings settings{{"steps", "10"}};
  const auto alone = blocks_of({{"mmdfit", settings}});
  const auto together = blocks_of({{"mmdfit", settings}, {"node", {{"steps", "10"}, {"ode_steps", "1"}}}});
  for (const char* kernel : {"Simulate", "Standardise", "DrawTruth", "MedianDistance", "Cluster", "MmdFit<1, false>"})
    CHECK(together.at(kernel) == alone.at(kernel));
  CHECK(together.at("Score") == 2 * alone.at("Score"));
}

TEST_CASE("runs that fill a worker's memory together each get all of it") {
  std::vector<gpu::Entry> entries;  // Each keeps a twentieth of it.
  for (int i = 0; i < 24; ++i)
    entries.push_back({"maf-mog", {{"hidden", "900"}, {"components", "32"}, {"steps", "0"}}});
  const Outcomes outcomes = emulate({device_task({"paper", 1, 5}, entries)}, {1});
  CHECK(std::ranges::all_of(
      outcomes, [&](const auto& outcome) { return outcome && scores_of(outcome) == scores_of(outcomes[0]); }));
}

TEST_CASE("a thread wakes when its own block ends, while the rest of the launch goes on") {
  HeldDevice device;
  std::array<gpu::Receipt, 3> mail{};
  gpu::Dispatcher dispatcher(device, reinterpret_cast<std::byte*>(mail.data()), 3);
  const auto client = [&](std::uint32_t number) {
    return std::async(std::launch::async, [&, number] {
      const double seconds = dispatcher.submit({0, {number * std::uint32_t{sizeof(gpu::Receipt)}}, {}, nullptr});
      dispatcher.leave(nullptr);
      return seconds;
    });
  };
  const auto end = [&](std::size_t number) {
    mail.at(number).nanoseconds = 2'000'000'000;
    std::atomic_ref(mail.at(number).done).store(1);
  };
  std::array clients{client(0), client(1), client(2)};
  std::this_thread::sleep_for(std::chrono::milliseconds(50));  // They all want the first launch.
  auto serving = std::async(std::launch::async, [&] { dispatcher.serve(); });
  while (device.launched == 0) std::this_thread::yield();
  const Index together = device.launched;
  end(1);
  if (together == 3) CHECK(clients[1].get() == 2);
  end(0);
  end(2);
  device.idle = true;
  serving.get();
  CHECK(device.launched == 3);
}

TEST_CASE("what the device cannot do is left to the CPU") {
  const Entrant node = Entrant::built_in("node");
  for (const Replicate& replicate : std::vector<Replicate>{
           {"paper", gpu::most_dims + 1, 20}, {"paper", 1, 4}, {"paper", 1, 513}, {"heavy", 1, 20}, {"serial", 1, 20}})
    CHECK_FALSE(gpu::supports(task_of(node, replicate)));
  for (const Entrant& entrant :
       {Entrant::built_in("gamlss"), Entrant::built_in("node", {{"solver", "dopri5"}}),
        Entrant::built_in("mmdfit", {{"ridge", "1,2"}}), Entrant::built_in("moving"), Entrant{"script"}})
    CHECK_FALSE(gpu::supports(task_of(entrant, {"paper", 1, 20})));
  // More clusters than rows, and more memory than a run may have.
  const Outcomes outcomes = emulate({task_of(Entrant::built_in("mmdfit", unsearched("60", "full")), {"paper", 1, 5}),
                                     task_of(Entrant::built_in("mmdfit", unsearched("300", "full")), {"paper", 1, 40})},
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
  using Launch = FaultyDevice::Launch;
  std::set<std::size_t> launched;
  FaultyDevice sound([&](std::size_t kernel) { return launched.insert(kernel), Launch::run; });
  check_device(sound);
  CHECK(launched.size() == gpu::kernel_count);
  for (std::size_t skipped = 0; skipped < gpu::kernel_count; ++skipped) {
    CAPTURE(skipped);
    FaultyDevice device([=](std::size_t kernel) { return kernel == skipped ? Launch::acknowledge : Launch::run; });
    CHECK_THROWS_AS(check_device(device), gpu::DeviceError);
  }
  FaultyDevice losing([](std::size_t) { return Launch::lose; });
  CHECK_THROWS_WITH(check_device(losing), "faulty: a launch has ended without running its blocks");
  FaultyDevice failing([](std::size_t) -> Launch { throw gpu::DeviceError("it fell off the bus"); });
  CHECK_THROWS_WITH(check_device(failing), "faulty: it fell off the bus");
  CHECK_THROWS_WITH(check_device(*gpu::emulated_device(1, 0, 4096)),
                    "emulated:0: there is too little free memory for one run");
  set_threads(0);
}

}  // namespace driftmix
