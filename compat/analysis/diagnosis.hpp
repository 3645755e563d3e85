#pragma once

#include "analysis/checks/diagnosis.hpp"

namespace driftmix {

[[nodiscard]] inline Vector normal_scores(const Model& model, const Vector& t, const Matrix& x) {
  return normal_scores(model, Series(t, x));
}

}  // namespace driftmix
