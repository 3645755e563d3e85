#include "benchmarks/speed/batches.hpp"

#include <cstring>
#include <ctime>
#include <queue>

#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/math/statistics.hpp"
#include "gpu/runtime/batch.hpp"
#include "harness/study/plan.hpp"
#include "harness/sweep/device_check.hpp"

namespace driftmix {
namespace {

// An RTX 3080 has 68 multiprocessors, each with room for four of our blocks.
constexpr Index card_slots = 272;
constexpr Index card_workers = 544;
constexpr std::array kernel_names{"Simulate", "Standardise", "MedianDistance", "Whiten", "FlowMixtures", "Cluster",
                                  "Score",    "KdeFit",      "FlowScore",      "OdeFit", "MmdFit",       "FlowFit"};
static_assert(kernel_names.size() == std::variant_size_v<gpu::Kernels>);

struct RecordedLaunch {
  std::size_t kernel;
  Index blocks;
  double block_seconds;
  std::size_t input_bytes;
  std::size_t task_bytes;
  std::vector<std::size_t> later_downloads{};
};
using Trace = std::vector<RecordedLaunch>;

/// Notes what one run asks of the emulator. Before a launch come its inputs, if any, and its tasks.
class Recorder final : public gpu::Device {
 public:
  [[nodiscard]] std::string name() const override { return "recorder"; }
  [[nodiscard]] Index width() const override { return 1; }
  [[nodiscard]] std::size_t free_bytes() override { return real_->free_bytes(); }
  [[nodiscard]] std::byte* reserve(std::size_t bytes) override { return real_->reserve(bytes); }
  void upload(void* to, const void* from, std::size_t bytes) override {
    uploads_.push_back(bytes);
    real_->upload(to, from, bytes);
  }
  void download(void* to, const void* from, std::size_t bytes) override {
    if (!std::exchange(awaits_tasks_, false)) trace.back().later_downloads.push_back(bytes);
    real_->download(to, from, bytes);
  }
  void launch(std::size_t kernel, void* tasks, Index blocks) override {
    const Stopwatch clock;
    real_->launch(kernel, tasks, blocks);
    trace.push_back({kernel, blocks, clock.seconds() / static_cast<double>(blocks),
                     uploads_.size() > 1 ? uploads_[0] : 0, uploads_.back()});
    uploads_.clear();
    awaits_tasks_ = true;
  }

  Trace trace;

 private:
  std::unique_ptr<gpu::Device> real_ = gpu::emulated_device(1);
  std::vector<std::size_t> uploads_;
  bool awaits_tasks_ = false;
};

/// A card whose blocks take as long as on the emulator, each in the first slot that is free. A task's first bytes hold
/// that time.
class ModelCard final : public gpu::Device {
 public:
  struct Load {
    std::vector<double> blocks;  ///< Of each launch.
    double busy = 0;             ///< Summed over the slots.
    double elapsed = 0;
    double copies = 0;
    double bytes = 0;
  };

  [[nodiscard]] std::string name() const override { return "model"; }
  [[nodiscard]] Index width() const override { return card_workers; }
  [[nodiscard]] std::size_t free_bytes() override { return addresses_->free_bytes(); }
  [[nodiscard]] std::byte* reserve(std::size_t /*bytes*/) override { return addresses_->reserve(0); }
  void upload(void* /*to*/, const void* from, std::size_t bytes) override {
    tasks_ = {static_cast<const std::byte*>(from), bytes};
    count_copy(bytes);
  }
  void download(void* /*to*/, const void* /*from*/, std::size_t bytes) override { count_copy(bytes); }
  void launch(std::size_t kernel, void* /*tasks*/, Index blocks) override {
    std::priority_queue<double, std::vector<double>, std::greater<>> free_at({}, std::vector<double>(card_slots));
    double last_end = 0;
    for (Index block = 0; block < blocks; ++block) {
      double seconds = 0;
      std::memcpy(&seconds, tasks_.data() + block * (std::ssize(tasks_) / blocks), sizeof seconds);
      const double end = free_at.top() + seconds;
      free_at.pop();
      free_at.push(end);
      last_end = std::max(last_end, end);
      for (Load* load : {&loads[kernel], &total}) load->busy += seconds;
    }
    for (Load* load : {&loads[kernel], &total}) {
      load->blocks.push_back(static_cast<double>(blocks));
      load->elapsed += last_end;
    }
  }

  std::array<Load, kernel_names.size()> loads;
  Load total;

 private:
  void count_copy(std::size_t bytes) {
    ++total.copies;
    total.bytes += static_cast<double>(bytes);
  }

  // Nothing touches this memory, so it is never allocated.
  std::unique_ptr<gpu::Device> addresses_ = gpu::emulated_device(1, 0, (card_workers + 1) * gpu::Batch::worker_bytes);
  std::span<const std::byte> tasks_;
};

void play(const Trace& trace, gpu::Worker& worker) {
  for (const RecordedLaunch& launch : trace) {
    const std::byte* place = worker.upload(std::vector<std::byte>(launch.input_bytes));
    std::vector<std::byte> tasks(launch.task_bytes);
    for (Index block = 0; block < launch.blocks; ++block)
      std::memcpy(&tasks[block * (launch.task_bytes / launch.blocks)], &launch.block_seconds, sizeof(double));
    worker.launch(launch.kernel, tasks, launch.blocks);
    for (const std::size_t bytes : launch.later_downloads) (void)worker.download(place, static_cast<Index>(bytes));
  }
}

}  // namespace

Frame replay_batches() {
  const Study study = find_study("paper");
  std::vector<gpu::Task> tasks;
  std::vector<gpu::Task> recorded;
  std::map<std::tuple<std::string, std::string, Index, Index>, Index> trace_of_cell;
  Indices trace_of_task;
  for (const Run& run : Plan::of(study).schedule()) {
    const gpu::Task task = device_task(study.entrant(run.label), run.replicate);
    if (!gpu::supports(task)) continue;
    const auto [cell, is_new] =
        trace_of_cell.try_emplace({run.label, task.scenario, task.dim, task.n}, count(recorded));
    if (is_new) recorded.push_back(task);
    tasks.push_back(task);
    trace_of_task.push_back(cell->second);
  }
  std::vector<Trace> traces(recorded.size());
  parallel_for(count(recorded), [&](Index i) {
    Recorder recorder;
    gpu::run_all({&recorder}, {recorded[i]}, [](Index, const auto&) {});
    traces[i] = recorder.trace;
  });

  ModelCard card;
  const Indices order = gpu::batch_order(tasks, card_workers);
  std::atomic<Index> next = 0;
  gpu::Batch::run(card, card_workers, [&](gpu::Worker& worker) {
    for (Index turn = next++; turn < count(tasks); turn = next++) play(traces[trace_of_task[order[turn]]], worker);
  });

  Frame table("kernel", "launches", "median_blocks", "mean_blocks", "share_of_time", "slots_filled", "slots_busy",
              "copies", "megabytes", "runs");
  for (std::size_t k = 0; k <= kernel_names.size(); ++k) {
    const bool all = k == kernel_names.size();
    const ModelCard::Load& load = all ? card.total : card.loads[k];
    if (load.blocks.empty()) continue;
    const Vector blocks = to_vector(load.blocks);
    const auto rounded = [](double value) { return std::round(1000 * value) / 1000; };
    const auto overall = [&](double value) { return all ? std::round(value) : Frame::missing; };
    table.row(all ? "all" : kernel_names[k], blocks.size(), sample_quantile(blocks, 0.5), std::round(blocks.mean()),
              rounded(load.elapsed / card.total.elapsed), rounded(blocks.cwiseMin(card_slots).mean() / card_slots),
              rounded(load.busy / load.elapsed / card_slots), overall(load.copies), overall(load.bytes / 1e6),
              overall(static_cast<double>(tasks.size())));
  }
  return table;
}

}  // namespace driftmix
