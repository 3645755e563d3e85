#pragma once

#include "casestudy/trial/metrics.hpp"

namespace driftmix::cgm {

inline const std::vector<std::string> variability_names{"mage", "modd", "lbgi", "hbgi"};

/// The mean amplitude of glycaemic excursions (Service and others, 1970, by the moving averages of Fernandes and
/// others, 2022), the mean of daily differences (Molnar and others, 1972), and the low and high blood glucose indices
/// (Kovatchev and others, 2006). Each is NaN where the readings are too few for it.
[[nodiscard]] Vector variability(Readings readings);

}  // namespace driftmix::cgm
