#include "harness/gpu/runtime/worker.hpp"

#include <algorithm>
#include <thread>

namespace driftmix::gpu {

Frame Worker::run_many(Device& device, Index most, const std::function<void(Worker&)>& work) {
  constexpr Index workers_per_slot = 2;  // So that a block is ready while another's thread decides on its next.
  const auto room = static_cast<Index>(device.free_bytes() / memory_bytes);
  if (room == 0) throw DeviceError("there is too little free memory for one run");
  const Index workers = std::clamp<Index>(most, 1, std::min(room, workers_per_slot * device.slots()));
  const Device::Memory memory = device.reserve(workers * memory_bytes, workers * mail_bytes);
  Dispatcher dispatcher(device, memory.mail, workers);
  const auto be_worker = [&](Index place) {
    std::exception_ptr failure;
    try {
      Worker worker(device, dispatcher, memory, place);
      work(worker);
    } catch (...) {
      failure = std::current_exception();
    }
    dispatcher.leave(failure);
  };
  std::vector<std::jthread> threads;
  threads.reserve(workers);
  for (Index place = 0; place < workers; ++place) {
    try {
      threads.emplace_back(be_worker, place);
    } catch (const std::system_error&) {  // A limit on threads only leaves fewer workers.
      dispatcher.leave(place == 0 ? std::current_exception() : nullptr);
    }
  }
  dispatcher.serve();
  return dispatcher.kernel_times();
}

std::size_t Worker::claim(std::size_t& used, std::size_t bytes) const {
  bytes = aligned(bytes);
  if (bytes > memory_bytes - input_bytes - kept_ - scratch_) throw OutOfRoom("the run needs too much device memory");
  used += bytes;
  return bytes;
}

std::byte* Worker::stage(std::span<const std::byte> input) {
  const std::size_t offset = inputs_.size();
  if (aligned(input.size()) > input_bytes - kept_inputs_ - offset)
    throw Unsupported("the run sends too much to the device");
  inputs_.resize(offset + aligned(input.size()));
  std::ranges::copy(input, inputs_.data() + offset);
  return inputs_place() + kept_inputs_ + offset;
}

void Worker::send(std::size_t kernel, std::size_t letters, std::size_t letter_bytes) {
  Dispatcher::Request request{kernel, {}, inputs_, inputs_place() + kept_inputs_};
  for (std::size_t i = 0; i < letters; ++i)
    request.letters.push_back(static_cast<std::uint32_t>(mail_offset_ + i * letter_bytes));
  block_seconds_ += dispatcher_.submit(request);
  scratch_ = 0;
  inputs_.clear();
  if (block_seconds_ >= allowed_until_) throw Unsupported("the run is over its time limit");
}

}  // namespace driftmix::gpu
