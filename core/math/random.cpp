#include "core/math/random.hpp"

#include <Random123/philox.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/base/strings.hpp"

namespace driftmix {

Rng::Rng(std::uint64_t seed, std::string_view purpose, Index number)
    : key_(stable_hash(purpose, seed)), stream_(static_cast<std::uint64_t>(number)) {}

std::uint64_t Rng::bits() {
  if (counter_ % 2 == 0) {
    const auto block = r123::Philox2x64()({{counter_ / 2, stream_}}, {{key_}});
    block_ = {block[0], block[1]};
  }
  return block_[counter_++ % 2];
}

double Rng::uniform() { return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52; }

double Rng::normal() {
  if (spare_normal_) return *std::exchange(spare_normal_, std::nullopt);
  while (true) {  // Marsaglia's polar method.
    const double u = 2 * uniform() - 1;
    const double v = 2 * uniform() - 1;
    const double radius = u * u + v * v;
    if (radius >= 1) continue;
    const double factor = std::sqrt(-2 * std::log(radius) / radius);
    spare_normal_ = v * factor;
    return u * factor;
  }
}

Index Rng::below(Index bound) {
  return std::min(bound - 1, static_cast<Index>(uniform() * static_cast<double>(bound)));
}

Index Rng::pick(const Vector& cumulative) {
  const double target = uniform() * cumulative[cumulative.size() - 1];
  return std::upper_bound(cumulative.begin(), cumulative.end() - 1, target) - cumulative.begin();
}

Matrix Rng::normal_matrix(Index rows, Index cols) {
  Matrix result(rows, cols);
  std::generate_n(result.data(), result.size(), [&] { return normal(); });
  return result;
}

Indices Rng::permutation(Index size) {
  Indices order(size);
  std::iota(order.begin(), order.end(), 0);
  for (Index i = size - 1; i > 0; --i) std::swap(order[i], order[below(i + 1)]);
  return order;
}

}  // namespace driftmix
