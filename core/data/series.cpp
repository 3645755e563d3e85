#include "core/data/series.hpp"

#include "core/base/error.hpp"

namespace driftmix {

Series::Series(Vector times, Matrix values, Vector weights)
    : t(std::move(times)), x(std::move(values)), w(std::move(weights)) {
  if (w.size() == 0) w = Vector::Ones(t.size());
  if (x.rows() != t.size()) throw InputError("there are {} times for {} rows of values", t.size(), x.rows());
  if (w.size() != t.size()) throw InputError("there are {} weights for {} rows", w.size(), t.size());
}

bool Series::has_counts() const {
  return weight_kind ? weight_kind == WeightKind::counts : (w.array() == w.array().round()).all();
}

Context Series::context(Index row) const { return group.empty() ? Context{t[row]} : Context{t[row], group[row]}; }

Series Series::select(const Indices& rows) const {
  Series selected(t(rows), x(rows, Eigen::indexing::all), w(rows));
  selected.subject = entries_at(subject, rows);
  selected.group = entries_at(group, rows);
  selected.weight_kind = weight_kind;
  return selected;
}

Series Series::sorted() const {
  Indices order = all_indices(size());
  std::ranges::sort(order, [&](Index a, Index b) {
    if (t[a] != t[b]) return t[a] < t[b];
    for (Index j = 0; j < dim(); ++j) {
      if (x(a, j) != x(b, j)) return x(a, j) < x(b, j);
    }
    if (w[a] != w[b]) return w[a] < w[b];
    if (has_subjects() && subject[a] != subject[b]) return subject[a] < subject[b];
    return !group.empty() && group[a] < group[b];
  });
  return select(order);
}

Series joined(const Series& first, const Series& second) {
  if (first.size() == 0) return second;
  Series both(Vector(first.size() + second.size()), Matrix(first.size() + second.size(), first.dim()));
  both.t << first.t, second.t;
  both.x << first.x, second.x;
  both.w << first.w, second.w;
  both.weight_kind = first.weight_kind;
  for (const auto labels : {&Series::subject, &Series::group}) {
    if ((first.*labels).empty() || (second.*labels).empty()) continue;
    both.*labels = first.*labels;
    std::ranges::copy(second.*labels, std::back_inserter(both.*labels));
  }
  return both;
}

std::vector<Indices> rows_by_time(const Vector& times) {
  return rows_by(times.size(), [&](Index row) { return times[row]; });
}

std::vector<Indices> rows_by_context(const Series& rows) {
  return rows_by(rows.size(), [&](Index row) { return std::pair(rows.context(row).group, rows.t[row]); });
}

}  // namespace driftmix
