#include "core/data/snapshots.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/data/dependence.hpp"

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

Split hold_out_rows(const Snapshots& data, double share, Rng& rng) {
  Indices train;
  Indices held_out;
  double owed = 0;  // Carrying the remainder lets small snapshots take turns.
  for (Index i = 0; i < data.size(); ++i) {
    owed += share * static_cast<double>(data.length(i));
    const Index taken = std::clamp<Index>(static_cast<Index>(owed + 1e-9), 0, std::max<Index>(data.length(i) - 1, 0));
    owed = std::min(owed - static_cast<double>(taken), 1.0);
    const Indices rank = rng.permutation(data.length(i));
    for (Index j = 0; j < data.length(i); ++j) (rank[j] < taken ? held_out : train).push_back(data.bounds[i] + j);
  }
  return {data.select(train), data.select(held_out)};
}

Snapshots without_empty(Snapshots data) {
  Indices kept;
  for (Index i = 0; i < data.size(); ++i) {
    if (data.length(i) > 0) kept.push_back(i);
  }
  data.times = Vector(data.times(kept));
  data.bounds.erase(std::unique(data.bounds.begin(), data.bounds.end()), data.bounds.end());
  return data;
}

/// The last of the folds is held out, or of the subjects if they are fewer. A single subject cannot be.
Split hold_out_subjects(const Snapshots& data, double share, Rng& rng) {
  const Indices fold_of = assign_folds(data, std::max<Index>(std::lround(1 / share), 2), rng);
  const Index last = std::ranges::max(fold_of);
  if (last == 0) return hold_out_rows(data, share, rng);
  Indices train;
  Indices held_out;
  for (Index row = 0; row < count(fold_of); ++row) (fold_of[row] == last ? held_out : train).push_back(row);
  return {without_empty(data.select(train)), data.select(held_out)};
}

}  // namespace

bool Snapshots::pooled() const { return distinct_times(rows.t) > size(); }

Snapshots Snapshots::select(const Indices& kept) const {
  Snapshots result{rows.select(kept), bounds, times};
  for (Index& bound : result.bounds) bound = std::ranges::lower_bound(kept, bound) - kept.begin();
  return result;
}

Snapshots Snapshots::thinned(double share, Rng& rng) const {
  return share >= 1 ? *this : hold_out_rows(*this, 1 - share, rng).train;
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
  return data.rows.has_subjects() ? hold_out_subjects(data, share, rng) : hold_out_rows(data, share, rng);
}

}  // namespace driftmix
