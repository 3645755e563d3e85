#include "core/math/order.hpp"

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <utility>
#include <vector>

namespace driftmix {
namespace {

/// Lomuto's partition. Returns how many values come first.
template <class ComesFirst>
std::size_t move_to_front(std::span<double> values, ComesFirst comes_first) {
  std::size_t front = 0;
  for (double& place : values) {
    const double value = place;
    place = values[front];
    values[front] = value;
    front += comes_first(value) ? 1 : 0;
  }
  return front;
}

/// As `std::nth_element`, and returns that value.
double select_rank(std::span<double> values, std::size_t rank) {
  constexpr int most_rounds = 40;  // Only bad luck or a NaN needs more.
  for (int round = 0; round < most_rounds && values.size() > 1; ++round) {
    const double a = values[values.size() / 4];
    const double b = values[values.size() / 2];
    const double pivot = std::max(std::min(a, b), std::min(std::max(a, b), values[3 * values.size() / 4]));
    std::size_t front = move_to_front(values, [&](double value) { return value < pivot; });
    if (front == 0) {
      front = move_to_front(values, [&](double value) { return value <= pivot; });
      if (rank < front) return pivot;
    }
    values = rank < front ? values.first(front) : values.subspan(front);
    if (rank >= front) rank -= front;
  }
  std::ranges::nth_element(values, values.begin() + static_cast<std::ptrdiff_t>(rank));
  return values[rank];
}

}  // namespace

void sort_ascending(std::span<double> values) { boost::sort::pdqsort_branchless(values.begin(), values.end()); }

void sort_by(std::span<Index> rows, const double* keys, const std::function<void(std::span<Index>)>& settle) {
  using Keyed = std::pair<double, Index>;
  std::vector<Keyed> keyed(rows.size());
  std::ranges::transform(rows, keyed.begin(), [keys](Index row) { return Keyed(keys[row], row); });
  const auto is_less = [](const Keyed& a, const Keyed& b) { return a.first < b.first; };
  if (!std::ranges::is_sorted(keyed, is_less)) boost::sort::pdqsort_branchless(keyed.begin(), keyed.end(), is_less);
  std::ranges::transform(keyed, rows.begin(), &Keyed::second);
  for (std::size_t first = 0, end = 1; first < rows.size(); first = end++) {
    while (end < rows.size() && keyed[end].first == keyed[first].first) ++end;
    if (end > first + 1) settle(rows.subspan(first, end - first));
  }
}

double RankedValues::operator()(std::size_t rank) {
  const std::span<double> rest = values_.subspan(placed_);
  const std::size_t within = rank - std::exchange(placed_, rank + 1);
  if (within > 0) return select_rank(rest, within);
  std::iter_swap(rest.begin(), std::ranges::min_element(rest));
  return rest[0];
}

}  // namespace driftmix
