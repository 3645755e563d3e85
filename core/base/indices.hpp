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
template <class Entry>
[[nodiscard]] std::vector<Entry> entries_at(const std::vector<Entry>& column, const Indices& rows) {
  std::vector<Entry> entries;
  if (column.empty()) return entries;
  entries.reserve(rows.size());
  for (const Index row : rows) entries.push_back(column[row]);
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
