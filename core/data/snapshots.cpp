#include "core/data/snapshots.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/data/dependence.hpp"
#include "core/data/splitter.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// Starts a new snapshot at each change of time where `cut(first row of the current one, next row)` holds.
Snapshots cut_where(Series rows, const std::function<bool(const Vector&, Index, Index)>& cut) {
  Indices bounds{0};
  for (Index i = 1; i < rows.size(); ++i) {
    if (rows.t[i] != rows.t[i - 1] && cut(rows.t, bounds.back(), i)) bounds.push_back(i);
  }
  bounds.push_back(rows.size());
  Snapshots result{std::move(rows), bounds, Vector(count(bounds) - 1)};
  for (Index i = 0; i < result.size(); ++i) {
    const VectorView t = result.rows.t.segment(bounds[i], result.length(i));
    result.times[i] = t[0] + (t.array() - t[0]).matrix().dot(result.w(i)) / result.w(i).sum();
  }
  return result;
}

Index distinct_times(const Vector& t) {
  return 1 + (t.tail(t.size() - 1).array() != t.head(t.size() - 1).array()).count();
}

Snapshots without_empty(Snapshots data) {
  data.times = Vector(data.times(indices_where(data.size(), [&](Index i) { return data.length(i) > 0; })));
  data.bounds.erase(std::unique(data.bounds.begin(), data.bounds.end()), data.bounds.end());
  return data;
}

/// The last of the folds, or of the subjects if they are fewer. A single subject cannot be held out whole.
Indices held_out_rows(const Snapshots& data, double share, Rng& rng) {
  if (data.rows.has_subjects()) {
    const Indices fold_of = assign_folds(data, std::max<Index>(std::lround(1 / share), 2), rng);
    if (const Index last = std::ranges::max(fold_of); last > 0) return rows_in_fold(fold_of, last);
  }
  return Splitter(data).share(share, rng);
}

}  // namespace

bool Snapshots::pooled() const { return distinct_times(rows.t) > size(); }

Snapshots Snapshots::select(const Indices& kept) const {
  Snapshots result{rows.select(kept), bounds, times};
  for (Index& bound : result.bounds) bound = std::ranges::lower_bound(kept, bound) - kept.begin();
  return result;
}

Snapshots Snapshots::thinned(double share, Rng& rng) const {
  return share >= 1 ? *this : select(other_rows(Splitter(*this).share(1 - share, rng), rows.size()));
}

Snapshots group_by_count(Series sorted, Index limit) {
  if (distinct_times(sorted.t) <= limit)
    return cut_where(std::move(sorted), [](const Vector&, Index, Index) { return true; });
  const Index quota = (sorted.size() + limit - 1) / limit;
  const double even_width = (sorted.t[sorted.size() - 1] - sorted.t[0]) / static_cast<double>(limit);
  return cut_where(std::move(sorted), [&](const Vector& t, Index first, Index next) {
    if (3 * (t.size() - next) < quota) return false;
    // A window closes early rather than span a gap or a long, sparse stretch.
    const bool stretched = t[next] - t[next - 1] > even_width || t[next] - t[first] > 3 * even_width;
    return next - first >= quota || (stretched && 4 * (next - first) >= quota);
  });
}

Snapshots group_by_width(Series sorted, double width) {
  return cut_where(std::move(sorted), [&](const Vector& t, Index first, Index next) {
    // The slack keeps a row on a boundary in the later window, whatever the rounding of its time.
    const auto window = [&](Index row) {
      return std::floor((t[row] - t[0] + 1e-9 * (t[t.size() - 1] - t[0])) / width);
    };
    return window(next) != window(first);
  });
}

Snapshots group_automatically(Series sorted) {
  const Index times = distinct_times(sorted.t);
  const Index rows = sorted.size();
  const bool shared = rows >= 10 * times || (times <= 30 && rows >= 3 * times);
  const auto windows = std::min<Index>(std::lround(std::pow(static_cast<double>(rows), 0.4)), 60);
  return group_by_count(std::move(sorted), shared ? times : windows);
}

Split hold_out(const Snapshots& data, double share, Rng& rng) {
  const Indices held_out = held_out_rows(data, share, rng);
  return {without_empty(data.select(other_rows(held_out, data.rows.size()))), data.select(held_out)};
}

Indices far_rows(const Snapshots& data) {
  constexpr double far = 20;
  constexpr double most_rows = 0.9;
  Eigen::ArrayX<bool> is_far = Eigen::ArrayX<bool>::Constant(data.rows.size(), false);
  for (Index j = 0; j < data.dim(); ++j) {
    Vector distances(data.rows.size());
    for (Index i = 0; i < data.size(); ++i) {
      const Vector x = data.x(i).col(j);
      distances.segment(data.bounds[i], x.size()) = (x.array() - sample_quantile(x, 0.5)).abs();
    }
    const double overall = sample_quantile(distances, most_rows);
    for (Index i = 0; i < data.size() && overall > 0; ++i) {
      // The spread may grow with time. The lower order statistic keeps a far row out of its own yardstick.
      const Vector own = distances.segment(data.bounds[i], data.length(i));
      const double steps = std::max(static_cast<double>(own.size() - 1), 1.0);
      const double usual = std::max(overall, sample_quantile(own, std::floor(most_rows * steps) / steps));
      is_far.segment(data.bounds[i], own.size()) =
          is_far.segment(data.bounds[i], own.size()) || own.array() > far * usual;
    }
  }
  return indices_where(is_far.size(), [&](Index i) { return is_far[i]; });
}

}  // namespace driftmix
