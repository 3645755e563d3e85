#pragma once

#include "harness/gpu/runs/data_set.hpp"

// The methods of the same names. Their searches are the CPU's own; each candidate is a kernel.
namespace driftmix::gpu {

struct DeviceFit {
  ScoredMixtures at;
  FitReport report;
  std::optional<Flow> flow{};  ///< In place of `at`, for a fit that is no mixture.
};

[[nodiscard]] DeviceFit fit_kde(Worker& worker, const DataSet& data, const Options& options);
[[nodiscard]] DeviceFit fit_mmd(Worker& worker, const DataSet& data, const Options& options);
[[nodiscard]] DeviceFit fit_node(Worker& worker, const DataSet& data, const Options& options);
[[nodiscard]] DeviceFit fit_flow(Worker& worker, const DataSet& data, const Options& options);

}  // namespace driftmix::gpu
