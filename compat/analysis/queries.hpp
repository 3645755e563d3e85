#pragma once

#include "analysis/queries/points.hpp"
#include "analysis/queries/queries.hpp"

namespace driftmix {

[[nodiscard]] inline Matrix draw_rows(const Model& model, double t, Index n, std::uint64_t seed, Index place) {
  return draw_rows(model, Context{t}, n, seed, place);
}

}  // namespace driftmix
