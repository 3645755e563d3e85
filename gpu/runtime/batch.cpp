#include "gpu/runtime/batch.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <thread>

namespace driftmix::gpu {
namespace {

std::size_t aligned(std::size_t bytes) {
  constexpr std::size_t alignment = 16;
  return (bytes + alignment - 1) / alignment * alignment;
}

}  // namespace

void Batch::run(Device& device, Index most, const std::function<void(Worker&)>& work) {
  const auto room = static_cast<Index>(device.free_bytes() / (worker_bytes + task_bytes));
  if (room == 0) throw DeviceError("there is too little free memory for one run");
  const Index workers = std::min({most, room, device.width()});
  if (workers == 0) return;
  std::byte* memory = device.reserve(workers * (worker_bytes + task_bytes));
  Batch batch(device, memory + workers * worker_bytes, workers);
  const auto serve = [&](Index place) {
    std::exception_ptr failure;
    try {
      Worker worker(batch, memory + place * worker_bytes);
      work(worker);
    } catch (...) {
      failure = std::current_exception();
    }
    batch.leave(failure);
  };
  std::vector<std::jthread> threads;
  for (Index place = 0; place < workers; ++place) {
    try {
      threads.emplace_back(serve, place);
    } catch (const std::system_error&) {  // A limit on threads only narrows the batch.
      batch.leave(place == 0 ? std::current_exception() : nullptr);
    }
  }
  threads.clear();
  if (batch.failure_) std::rethrow_exception(batch.failure_);
}

void Batch::download(void* to, const void* from, std::size_t bytes) {
  const std::lock_guard lock(mutex_);
  device_.download(to, from, bytes);
}

double Batch::submit(Request& request) {
  if (request.tasks.size() > task_bytes) throw std::logic_error("a worker asked for too many blocks at once");
  std::unique_lock lock(mutex_);
  waiting_.push_back(&request);
  launch_if_all_wait();
  request.wake.wait(lock, [&] { return request.done; });
  if (failure_) throw DeviceError("the batch has failed");
  return request.seconds;
}

void Batch::leave(std::exception_ptr failure) {
  const std::lock_guard lock(mutex_);
  if (!failure_) failure_ = std::move(failure);
  --workers_;
  launch_if_all_wait();
}

std::size_t Batch::most_wanted_kernel() const {
  std::array<Index, std::variant_size_v<Kernels>> wanting{};
  for (const Request* request : waiting_) ++wanting.at(request->kernel);
  return std::ranges::max_element(wanting) - wanting.begin();
}

void Batch::launch_if_all_wait() {
  if (waiting_.empty() || std::ssize(waiting_) < workers_) return;
  const std::size_t kernel = most_wanted_kernel();
  std::vector<Request*> served;
  std::ranges::copy_if(waiting_, std::back_inserter(served),
                       [&](Request* request) { return request->kernel == kernel; });
  try {
    if (!failure_) launch(served);
  } catch (...) {
    failure_ = std::current_exception();
  }
  for (Request* request : served) {
    request->done = true;
    request->wake.notify_one();
  }
  std::erase_if(waiting_, [](const Request* request) { return request->done; });
}

void Batch::launch(const std::vector<Request*>& requests) {
  const auto start = std::chrono::steady_clock::now();
  std::vector<std::byte> tasks;
  Index blocks = 0;
  for (const Request* request : requests) {
    tasks.insert(tasks.end(), request->tasks.begin(), request->tasks.end());
    blocks += request->blocks;
    if (!request->inputs.empty()) device_.upload(request->inputs_place, request->inputs.data(), request->inputs.size());
  }
  device_.upload(tasks_, tasks.data(), tasks.size());
  device_.launch(requests[0]->kernel, tasks_, blocks);
  device_.download(tasks.data(), tasks_, tasks.size());
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  auto next = tasks.begin();
  for (Request* request : requests) {
    next = std::ranges::copy_n(next, std::ssize(request->tasks), request->tasks.begin()).in;
    request->seconds = elapsed.count() / static_cast<double>(requests.size());
  }
}

std::size_t Worker::claim(std::size_t& used, std::size_t bytes) {
  bytes = aligned(bytes);
  if (bytes > Batch::worker_bytes - Batch::input_bytes - kept_ - scratch_)
    throw Unsupported("the run needs too much device memory");
  used += bytes;
  return bytes;
}

std::byte* Worker::stage(std::span<const std::byte> input) {
  const std::size_t offset = inputs_.size();
  if (aligned(input.size()) > Batch::input_bytes - offset) throw Unsupported("the run sends too much to the device");
  inputs_.resize(offset + aligned(input.size()));
  std::ranges::copy(input, inputs_.data() + offset);
  return inputs_place() + offset;
}

void Worker::launch(std::size_t kernel, std::span<std::byte> tasks, Index blocks) {
  Batch::Request request{kernel, tasks, blocks, inputs_, inputs_place()};
  seconds_ += batch_.submit(request);
  scratch_ = 0;
  inputs_.clear();
}

}  // namespace driftmix::gpu
