#include "core/data/series.hpp"

#include "core/base/error.hpp"
#include "core/math/order.hpp"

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

bool Series::is_exact(Index row) const {
  return cells.size() == 0 || std::ranges::count(cells.row(row), CellKind::exact) == dim();
}

bool Series::is_exact() const {
  return std::count(cells.data(), cells.data() + cells.size(), CellKind::exact) == cells.size();
}

bool Series::lacks_a_value(Index row) const {
  return cells.size() > 0 && std::ranges::count(cells.row(row), CellKind::missing) > 0;
}

Indices Series::complete_rows() const {
  return indices_where(size(), [this](Index row) { return !lacks_a_value(row); });
}

Context Series::context(Index row) const {
  Context own{t[row]};
  if (!group.empty()) own.group = group[row];
  if (has_covariates()) own.covariates = covariates.row(row);
  return own;
}

Series Series::select(const Indices& rows) const {
  Series selected(t(rows), x(rows, Eigen::indexing::all), w(rows));
  selected.subject = entries_at(subject, rows);
  selected.group = entries_at(group, rows);
  selected.weight_kind = weight_kind;
  selected.dependence = dependence;
  if (has_covariates()) selected.covariates = covariates(rows, Eigen::indexing::all);
  if (cells.size() > 0) selected.cells = cells(rows, Eigen::indexing::all);
  return selected;
}

Series Series::thinned_to(Index most_rows) const {
  const Index stride = 1 + size() / most_rows;
  return select(indices_where(size(), [&](Index row) { return row % stride == 0; }));
}

Series Series::with_values(const Indices& kept) const {
  Series narrowed(t, x(Eigen::indexing::all, kept), w);
  narrowed.subject = subject;
  narrowed.group = group;
  narrowed.weight_kind = weight_kind;
  narrowed.covariates = covariates;
  narrowed.dependence = dependence;
  if (cells.size() > 0) narrowed.cells = cells(Eigen::indexing::all, kept);
  return narrowed;
}

Series Series::sorted() const {
  const auto comes_first = [&](Index a, Index b) {
    if (t[a] != t[b]) return t[a] < t[b];
    for (Index j = 0; j < dim(); ++j) {
      if (x(a, j) != x(b, j)) return x(a, j) < x(b, j);
      if (cell(a, j) != cell(b, j)) return cell(a, j) < cell(b, j);
    }
    for (Index k = 0; k < covariates.cols(); ++k) {
      if (covariates(a, k) != covariates(b, k)) return covariates(a, k) < covariates(b, k);
    }
    if (w[a] != w[b]) return w[a] < w[b];
    if (has_subjects() && subject[a] != subject[b]) return subject[a] < subject[b];
    return !group.empty() && group[a] < group[b];
  };
  Indices order = all_indices(size());
  if (std::ranges::is_sorted(order, comes_first)) return *this;
  // Nearly every pair is settled by the time and the first value, and one number at a time sorts much faster.
  sort_by(order, t.data(), [&](std::span<Index> at_one_time) {
    const auto settle = [&](std::span<Index> tied) { std::ranges::sort(tied, comes_first); };
    dim() > 0 ? sort_by(at_one_time, x.data(), settle) : settle(at_one_time);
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
  both.dependence = first.dependence;
  if (first.has_covariates() && first.covariates.cols() == second.covariates.cols()) {
    both.covariates.resize(both.size(), first.covariates.cols());
    both.covariates << first.covariates, second.covariates;
  }
  if (first.cells.size() + second.cells.size() > 0) {
    both.cells = CellKinds::NullaryExpr(both.size(), both.dim(), [&](Index i, Index j) {
      return i < first.size() ? first.cell(i, j) : second.cell(i - first.size(), j);
    });
  }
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
  Matrix keys = Matrix::Zero(2 + rows.covariates.cols(), rows.size());
  for (Index row = 0; row < count(rows.group); ++row) keys(0, row) = static_cast<double>(rows.group[row]);
  keys.row(1) = rows.t;
  if (rows.has_covariates()) keys.bottomRows(rows.covariates.cols()) = rows.covariates.transpose();
  keys = keys.array().isNaN().select(HUGE_VAL, keys);
  // Any order will do that keeps equal keys together.
  return rows_by(rows.size(), [&](Index row) {
    const std::string_view rest(reinterpret_cast<const char*>(keys.col(row).data() + 2),
                                sizeof(double) * static_cast<std::size_t>(rows.covariates.cols()));
    return std::tuple(keys(0, row), keys(1, row), rest);
  });
}

}  // namespace driftmix
