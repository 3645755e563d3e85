#pragma once

#include "core/data/frame.hpp"
#include "core/model/method.hpp"

namespace driftmix {

struct ContractCheck {
  std::string name;
  Index dim;
  double error;  ///< NaN if the check threw.
  double tolerance;
  std::string problem{};

  [[nodiscard]] bool passed() const { return error <= tolerance; }
};

/// What every method must do, in one and two dimensions: the density integrates to one, the CDF, quantiles and samples
/// agree with it, a saved model reloads exactly, and units, row order and threads do not matter. In one dimension
/// it must also respect bounds, periods, subjects, groups and row weights.
[[nodiscard]] std::vector<ContractCheck> check_contract(const Method& method, const Settings& settings = {});

/// A row for each check.
[[nodiscard]] Frame contract_table(const std::vector<ContractCheck>& checks);

}  // namespace driftmix
