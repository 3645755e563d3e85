#pragma once

#include <string_view>

#include "core/base/types.hpp"
#include "core/math/random_stream.hpp"

namespace driftmix {

/// A stream named by a seed, a purpose and a number, so that no draw depends on the order in which work runs.
class Rng : public RandomStream {
 public:
  explicit Rng(std::uint64_t seed, std::string_view purpose = "", Index number = 0);

  using RandomStream::pick;
  Index pick(const Vector& cumulative) { return pick(cumulative.data(), cumulative.size()); }
  Matrix normal_matrix(Index rows, Index cols);
  Indices permutation(Index size);
};

}  // namespace driftmix
