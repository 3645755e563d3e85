#pragma once

#include <algorithm>
#include <numeric>

#include "driftmix/base.hpp"

namespace driftmix {

/// From 0 up to `size`.
[[nodiscard]] inline Indices all_indices(Index size) {
  Indices indices(size);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

/// Those below `size` for which `holds` is true.
template <class Predicate>
[[nodiscard]] Indices indices_where(Index size, Predicate holds) {
  Indices indices = all_indices(size);
  std::erase_if(indices, [&](Index i) { return !holds(i); });
  return indices;
}

/// A column that is absent stays empty.
[[nodiscard]] inline Indices entries_at(const Indices& column, const Indices& rows) {
  Indices entries(column.empty() ? 0 : rows.size());
  for (Index i = 0; i < count(entries); ++i) entries[i] = column[rows[i]];
  return entries;
}

/// The rows of each distinct `key(row)`, by ascending key.
template <class Key>
[[nodiscard]] std::vector<Indices> rows_by(Index size, Key key) {
  Indices order = all_indices(size);
  std::ranges::stable_sort(order, {}, key);
  std::vector<Indices> classes;
  for (const Index row : order) {
    if (classes.empty() || key(row) != key(classes.back().front())) classes.emplace_back();
    classes.back().push_back(row);
  }
  return classes;
}

}  // namespace driftmix
