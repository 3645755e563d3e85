#pragma once

#include "core/uncertainty/bootstrap.hpp"

namespace driftmix {

struct ContrastQuery {
  Vector at{};  ///< If empty, some even times that all groups cover.
  Vector p{};
  double level = 0.95;
  std::vector<std::string> given{};  ///< Covariates that it leaves out are taken at what is usual in all rows.
  BootstrapOptions bootstrap{.prefers_covariance = true};
};

/// The difference of the quantiles of one value between each two groups, as `group`, `other`, the time, `p`,
/// `difference`, `lower` and `upper`. Each group is fitted on its own, and the limits combine those of the two
/// quantiles (Zou and Donner, 2008). Throws InputError unless there are 2 to 100 groups and one value.
[[nodiscard]] Frame contrast(const Method& method, const Observations& data, const FitRequest& request,
                             const ContrastQuery& query, Notes& notes);

}  // namespace driftmix
