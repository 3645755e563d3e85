#pragma once

#include "harness/sweep/tables.hpp"

namespace driftmix {

struct SweepOptions {
  Shard shard{};
  std::string dask{};            ///< "local", a scheduler's address, or empty to run here.
  std::string worker_command{};  ///< The driftmix command on Dask workers, where it is not found by itself.
  std::string device = "cpu";    ///< One of `device_choices`.
  bool in_process = false;       ///< Runs the device in this process, and the cores only after it.
  std::string kernel_times{};    ///< With that, a file for the time of each kernel.
};

/// "cuda" and "emulated" take every run that they can. With "auto" and "auto-emulated" the cores take those too, and go
/// on alone if the device fails.
[[nodiscard]] std::vector<std::string> device_choices();

/// Computes the runs of `study` that `out` lacks, and writes its tables. On Ctrl-C it returns with runs pending.
/// It forks, so call it from a process without other threads. `study_file` goes into the commands that repeat failures.
Tally sweep(const Study& study, const std::string& study_file, const std::filesystem::path& out,
            const SweepOptions& options = {});

/// The same from a program that may have other threads, children or signal handlers: the sweep gets a process of its
/// own. It answers a `CancelScope`, and keeps what it has stored by then.
Tally sweep_apart(const Study& study, const std::string& study_file, const std::filesystem::path& out,
                  const SweepOptions& options = {});

/// Throws if runs are pending or none has finished, and notes any that failed. `out` is the result folder.
void check_tally(const Tally& tally, const std::filesystem::path& out, Notes& notes);

/// Joins the shards of one study. Throws InputError, naming them, if shards are missing, unfinished or of other
/// studies.
Tally merge(const std::vector<std::filesystem::path>& shards, const std::filesystem::path& out);

}  // namespace driftmix
