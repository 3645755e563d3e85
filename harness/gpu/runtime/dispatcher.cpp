#include "harness/gpu/runtime/dispatcher.hpp"

#include <boost/core/demangle.hpp>

#include "harness/gpu/runtime/entries.hpp"
#include "harness/gpu/runtime/letter.hpp"

namespace driftmix::gpu {
namespace {

template <class... Kernel>
std::vector<std::string> kernel_names(const std::variant<Kernel...>* /*list*/) {
  std::vector<std::string> names{boost::core::demangle(typeid(Kernel).name())...};
  for (std::string& name : names) name.erase(0, name.rfind(':') + 1);
  return names;
}

}  // namespace

double Dispatcher::submit(const Request& request) {
  Ticket ticket{request};
  std::unique_lock lock(mutex_);
  if (!failure_) {
    arrivals_.push_back(&ticket);
    changed_.notify_one();
    ticket.wake.wait(lock, [&] { return ticket.seconds.has_value(); });
  }
  if (failure_) throw DeviceError("the batch has failed");
  return *ticket.seconds;
}

void Dispatcher::leave(const std::exception_ptr& failure) {
  const std::lock_guard lock(mutex_);
  if (!failure_) failure_ = failure;
  --clients_;
  changed_.notify_one();
}

void Dispatcher::serve() {
  std::exception_ptr fault;
  try {
    while (take_arrivals()) {
      for (Index stream = 0; stream < count(launched_); ++stream) {
        if (launched_[stream]) collect(stream);
        if (!launched_[stream] && !waiting_.empty()) launch_oldest(stream);
      }
      device_.wait();
    }
  } catch (...) {
    fault = std::current_exception();
  }
  const std::lock_guard lock(mutex_);
  if (!failure_) failure_ = fault;
  waiting_.splice(waiting_.end(), arrivals_);
  for (auto& tickets : launched_) {
    if (tickets) waiting_.splice(waiting_.end(), *tickets);
  }
  for (Ticket* ticket : std::exchange(waiting_, {})) {
    ticket->seconds = 0;
    ticket->wake.notify_one();
  }
  if (failure_) std::rethrow_exception(failure_);
}

bool Dispatcher::take_arrivals() {
  const bool busy = std::ranges::any_of(launched_, [](const auto& tickets) { return tickets.has_value(); });
  std::unique_lock lock(mutex_);
  if (!busy) changed_.wait(lock, [&] { return !arrivals_.empty() || clients_ == 0 || failure_; });
  waiting_.splice(waiting_.end(), arrivals_);
  return !failure_ && (busy || clients_ > 0);
}

void Dispatcher::launch_oldest(Index stream) {
  const std::size_t kernel = waiting_.front()->request.kernel;
  std::list<Ticket*>& served = launched_[stream].emplace();
  std::vector<std::uint32_t> letters;
  for (auto next = waiting_.begin(); next != waiting_.end();) {
    const auto ticket = next++;
    const Request& request = (*ticket)->request;
    if (request.kernel != kernel || letters.size() + request.letters.size() > Launch::most_blocks) continue;
    served.splice(served.end(), waiting_, ticket);
    letters.insert(letters.end(), request.letters.begin(), request.letters.end());
    if (!request.inputs.empty()) device_.upload(stream, request.inputs_place, request.inputs);
  }
  device_.launch(stream, kernel, letters);
  for (KernelTime* time : {&times_.at(kernel), &times_.back()}) {
    ++time->launches;
    time->first = std::min(time->first, clock_.seconds());
  }
}

void Dispatcher::collect(Index stream) {
  const bool idle = device_.is_idle(stream);  // Asked first, so that all receipts are due if it is.
  launched_[stream]->remove_if([&](Ticket* ticket) {
    const std::optional<double> seconds = receipts_of(ticket->request);
    if (!seconds) return false;
    const std::lock_guard lock(mutex_);
    ticket->seconds = seconds;
    ticket->wake.notify_one();
    return true;
  });
  if (!idle) return;
  if (!launched_[stream]->empty()) throw DeviceError("a launch has ended without running its blocks");
  launched_[stream].reset();
}

std::optional<double> Dispatcher::receipts_of(const Request& request) {
  double total = 0;
  double longest = 0;
  for (const std::uint32_t offset : request.letters) {
    Receipt& receipt = *reinterpret_cast<Receipt*>(mail_ + offset);
    if (std::atomic_ref(receipt.done).load(std::memory_order_acquire) == 0) return std::nullopt;
    const double seconds = static_cast<double>(receipt.nanoseconds) * 1e-9;
    total += seconds;
    longest = std::max(longest, seconds);
  }
  for (KernelTime* time : {&times_.at(request.kernel), &times_.back()}) {
    time->blocks += count(request.letters);
    time->block_seconds += total;
    time->longest = std::max(time->longest, longest);
    time->last = clock_.seconds();
  }
  return total;
}

Frame Dispatcher::kernel_times() const {
  std::vector<std::string> names = kernel_names(static_cast<const Kernels*>(nullptr));
  names.emplace_back("all");
  Frame table("kernel", "launches", "blocks", "block_seconds", "longest_block_seconds", "elapsed_seconds",
              "slots_busy");
  for (std::size_t i = 0; i < names.size(); ++i) {
    const KernelTime& time = times_.at(i);
    const double slot_seconds = (times_.back().last - times_.back().first) * static_cast<double>(device_.slots());
    if (time.blocks > 0)
      table.row(names[i], time.launches, time.blocks, time.block_seconds, time.longest, time.last - time.first,
                time.block_seconds / slot_seconds);
  }
  return table;
}

}  // namespace driftmix::gpu
