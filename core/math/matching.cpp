// Shortest augmenting paths (Jonker and Volgenant, 1987).
#include "core/math/matching.hpp"

#include <algorithm>

#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

constexpr Index unmatched = -1;

/// Each column of `cost` is a seeker, who gets one of the rows.
class Matching {
 public:
  explicit Matching(const Matrix& cost)
      : cost_(cost), price_(cost.rowwise().minCoeff()), owner_(cost.rows(), unmatched) {
    for (Index seeker = 0; seeker < cost.cols(); ++seeker) add(seeker);
  }

  [[nodiscard]] double mean_cost() const {
    return Vector::NullaryExpr(cost_.rows(), [&](Index row) { return cost_(row, owner_[row]); }).mean();
  }

 private:
  void add(Index seeker) {
    const Index n = cost_.rows();
    Vector reach = cost_.col(seeker) - price_;  // The least cost of freeing each row for the seeker.
    Vector open_price = price_;                 // Minus infinity for the rows that are settled.
    Indices before(n, unmatched);
    std::vector<std::pair<Index, double>> settled;
    Index row = std::min_element(reach.data(), reach.data() + n) - reach.data();
    while (owner_[row] != unmatched) {
      settled.emplace_back(row, reach[row]);
      const double* costs = cost_.col(owner_[row]).data();
      const double base = reach[row] - (costs[row] - price_[row]);
      reach[row] = HUGE_VAL;
      open_price[row] = -HUGE_VAL;
      for (Index other = 0; other < n; ++other) {
        const double through = base + costs[other] - open_price[other];
        before[other] = through < reach[other] ? row : before[other];
        reach[other] = std::min(through, reach[other]);
      }
      row = std::find(reach.data(), reach.data() + n, reach.minCoeff()) - reach.data();
    }
    for (const auto& [passed, at] : settled) price_[passed] += at - reach[row];
    for (; before[row] != unmatched; row = before[row]) owner_[row] = owner_[before[row]];
    owner_[row] = seeker;
  }

  const Matrix& cost_;
  Vector price_;
  Indices owner_;
};

}  // namespace

double matching_distance(const Matrix& a, const Matrix& b) {
  if (a.cols() == 1) {
    Vector first = a;
    Vector second = b;
    std::ranges::sort(first);
    std::ranges::sort(second);
    return (first - second).cwiseAbs().mean();
  }
  Matrix cost(a.rows(), b.rows());
  for (Index j = 0; j < b.rows(); ++j) simd::squared_distances(a, Vector(b.row(j)).data(), cost.col(j).data());
  cost = cost.cwiseSqrt();
  return cost.allFinite() ? Matching(cost).mean_cost() : NAN;
}

}  // namespace driftmix
