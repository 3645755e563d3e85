#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include "core/base/progress.hpp"

namespace driftmix {

/// The steps that the fits of one data set have in common. Each is taken once, and its time counts for every fit that
/// asks for it, so that no method's time depends on which others a study lists. One thread uses it.
class SharedWork {
 public:
  explicit SharedWork(std::function<double()> clock = processor_seconds) : clock_(std::move(clock)) {}

  /// The result of `compute`, which depends on nothing but the data set and `name`, and asks for no other step.
  template <class Compute>
  [[nodiscard]] auto get(const std::string& name, Compute compute) {
    using Result = const decltype(compute());
    if (const auto found = steps_.find(name); found != steps_.end()) {
      borrowed_ += found->second.seconds;
      return std::static_pointer_cast<Result>(found->second.result);
    }
    const double start = clock_();
    auto result = std::make_shared<Result>(compute());
    steps_[name] = {result, clock_() - start};
    return result;
  }

  /// The clock's time, with that of the steps which were not taken again.
  [[nodiscard]] double seconds() const { return clock_() + borrowed_; }

 private:
  struct Step {
    std::shared_ptr<const void> result;
    double seconds;
  };

  std::function<double()> clock_;
  std::map<std::string, Step> steps_;
  double borrowed_ = 0;
};

/// `work->get`, or plain `compute` for a fit that is alone.
template <class Compute>
[[nodiscard]] auto shared_step(SharedWork* work, const std::string& name, Compute compute) {
  return work != nullptr ? work->get(name, compute) : std::make_shared<const decltype(compute())>(compute());
}

}  // namespace driftmix
