#include "core/data/series.hpp"

#include <algorithm>
#include <numeric>

#include "core/base/error.hpp"

namespace driftmix {

Series::Series(Vector times, Matrix values, Vector weights)
    : t(std::move(times)), x(std::move(values)), w(std::move(weights)) {
  if (w.size() == 0) w = Vector::Ones(t.size());
  if (x.rows() != t.size()) throw InputError("there are {} times for {} rows of values", t.size(), x.rows());
  if (w.size() != t.size()) throw InputError("there are {} weights for {} rows", w.size(), t.size());
}

Series Series::select(const Indices& rows) const {
  Series selected(t(rows), x(rows, Eigen::indexing::all), w(rows));
  for (std::size_t i = 0; i < rows.size() && has_subjects(); ++i) selected.subject.push_back(subject[rows[i]]);
  return selected;
}

Series Series::sorted() const {
  Indices order(size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, [&](Index a, Index b) {
    if (t[a] != t[b]) return t[a] < t[b];
    for (Index j = 0; j < dim(); ++j) {
      if (x(a, j) != x(b, j)) return x(a, j) < x(b, j);
    }
    return w[a] != w[b] || !has_subjects() ? w[a] < w[b] : subject[a] < subject[b];
  });
  return select(order);
}

std::vector<Indices> rows_by_time(const Vector& times) {
  Indices order(times.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index row) { return times[row]; });
  std::vector<Indices> groups;
  for (const Index row : order) {
    if (groups.empty() || times[row] != times[groups.back().front()]) groups.emplace_back();
    groups.back().push_back(row);
  }
  return groups;
}

}  // namespace driftmix
