#pragma once

#include <sys/types.h>

#include <set>
#include <vector>

// What Linux knows of running processes.
namespace driftmix {

struct ProcessUse {
  pid_t pid;
  pid_t parent;
  double megabytes;  ///< Resident.
  double seconds;    ///< Of the processor, with those of the children that it has waited for.
};

/// `root` first, and then all its descendants. It is empty if `root` has gone.
[[nodiscard]] std::vector<ProcessUse> process_tree(pid_t root);

/// Kills every descendant of this process but the `spared` ones, and waits for them. It must adopt orphans.
void end_descendants(const std::set<pid_t>& spared = {});

}  // namespace driftmix
