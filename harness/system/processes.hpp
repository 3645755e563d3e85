#pragma once

#include <sys/types.h>

#include <set>
#include <vector>

// What Linux knows of running processes.
namespace driftmix {

struct ProcessUse {
  pid_t pid;
  pid_t parent;
  double megabytes;  ///< Resident, with all that it shares.
  double seconds;    ///< Of the processor, with those of the children that it has waited for.
};

/// `root` first, and then all its descendants. It is empty if `root` has gone.
[[nodiscard]] std::vector<ProcessUse> process_tree(pid_t root);

/// Its memory, with each page divided among the processes that share it, so that a sum counts the page once. This reads
/// the page tables, and is far slower than `process_tree`.
[[nodiscard]] double proportional_megabytes(const ProcessUse& process);

/// Kills every descendant of this process but the `spared` ones, and waits for them. It must adopt orphans.
void end_descendants(const std::set<pid_t>& spared = {});

}  // namespace driftmix
