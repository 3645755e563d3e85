#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "core/base/types.hpp"

namespace driftmix {

/// A Philox stream, named by a seed, a purpose and a number, so that no draw depends on the order in which work runs.
class Rng {
 public:
  explicit Rng(std::uint64_t seed, std::string_view purpose = "", Index number = 0);

  std::uint64_t bits();
  double uniform();  ///< On (0, 1).
  double normal();
  Index below(Index bound);
  /// An index, drawn in proportion to the weights whose running sums are given.
  Index pick(const Vector& cumulative);
  Matrix normal_matrix(Index rows, Index cols);
  Indices permutation(Index size);

 private:
  std::uint64_t key_;
  std::uint64_t stream_;
  std::uint64_t counter_ = 0;
  std::array<std::uint64_t, 2> block_{};
  std::optional<double> spare_normal_;
};

}  // namespace driftmix
