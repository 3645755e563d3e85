#pragma once

#include <filesystem>
#include <functional>

#include "core/model/method.hpp"

// A step that two methods of a study would each take on the same rows. The first to get there leaves its result in a
// folder, and the second takes it out and counts the same time as its own.
namespace driftmix {

/// For the rest of this process.
void share_work_in(std::filesystem::path folder);
[[nodiscard]] bool is_sharing_work();

/// The result of `compute`, which depends on nothing but `problem` and `settings`.
[[nodiscard]] Json shared_work(const Problem& problem, const Settings& settings, const std::function<Json()>& compute);

/// This process's processor time, with that of the work which it took from others.
[[nodiscard]] double processor_seconds();

}  // namespace driftmix
