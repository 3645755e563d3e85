#include "driftmix/distribution.hpp"

#include <algorithm>

#include "core/base/strings.hpp"
#include "core/math/philox.hpp"

namespace driftmix {

Rng::Rng(std::uint64_t seed, std::string_view purpose, Index number)
    : RandomStream(stable_hash(purpose, seed), static_cast<std::uint64_t>(number)) {}

Matrix Rng::normal_matrix(Index rows, Index cols) {
  Matrix result(rows, cols);
  std::generate_n(result.data(), result.size(), [&] { return normal(); });
  return result;
}

Indices Rng::permutation(Index size) {
  Indices order(size);
  permute(order.data(), size);
  return order;
}

}  // namespace driftmix
