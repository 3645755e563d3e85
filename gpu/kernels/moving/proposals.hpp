#pragma once

#include "gpu/kernels/k_means.hpp"
#include "gpu/kernels/moving/em.hpp"
#include "methods/moving/move.hpp"

namespace driftmix::gpu {

/// The residuals of a component that is to be split.
struct SplitWork {
  double mean[most_dims];
  Square covariance;
  Axes axes;
};

/// Carries out a `Move`, which leaves its shares in the problem.
struct Proposer {
  using Move = moving::Move;

  PathMixture from;
  const Path* trend;
  Real* residuals;  ///< For every row.
  KMeans clusters;  ///< Room for all rows and components.
  Real* ends;       ///< Two rows for each component.
  SplitWork* split_work;

  /// `spare` is overwritten. Returns false if a cluster became empty.
  [[gnu::noinline]] DRIFTMIX_PORTABLE bool propose(const Block& block, const EmProblem& problem, const Move& move,
                                                   RandomStream draws, PathMixture spare) const {
    const Rows& rows = problem.rows;
    if (move.kind == Move::whole) {
      block.each(rows.size(), [&](Index r) { problem.share(0, r) = 1; });
      return true;
    }
    if (move.kind == Move::clusters || move.kind == Move::paths) return start_afresh(block, problem, move, draws);
    spare.assign(block, from, rows.d, move.kind == Move::removal ? move.a : -1);
    PathEm(block, problem, spare).expect();
    if (move.kind == Move::exchange) {
      block.each(rows.size(), [&](Index r) {
        if (r >= rows.bounds[move.time]) exchange(problem.share(move.a, r), problem.share(move.b, r));
      });
    } else if (move.kind != Move::removal) {
      split(block, problem, move);
    }
    return true;
  }

 private:
  DRIFTMIX_PORTABLE void take_residuals(const Block& block, const Rows& rows, const Path* path) const {
    block.each(rows.size() * rows.d, [&](Index e) {
      residuals[e] = rows.x[e] - (path != nullptr ? path->means[rows.time_of(e / rows.d)][e % rows.d] : 0);
    });
  }

  [[nodiscard]] DRIFTMIX_PORTABLE KMeans on_rows(Index first, Index n, Index k) const {
    KMeans result = clusters;
    result.x = residuals + first * result.d;
    result.n = n;
    result.k = k;
    return result;
  }

  [[nodiscard]] DRIFTMIX_PORTABLE Real labelled_share(Index s, Index r) const {
    return clusters.labels[r] == s ? 1 : static_cast<Real>(Move::stray_share);
  }

  DRIFTMIX_PORTABLE bool start_afresh(const Block& block, const EmProblem& problem, const Move& move,
                                      RandomStream& draws) const {
    const Index n = problem.rows.size();
    const bool paths = move.kind == Move::paths;
    take_residuals(block, problem.rows, paths || move.a == 1 ? trend : nullptr);
    if (!(paths ? label_by_paths(block, problem.rows, move, draws) : on_rows(0, n, move.components).run(block, draws)))
      return false;
    block.each(move.components * n, [&](Index e) { problem.shares[e] = labelled_share(e / n, e % n); });
    return true;
  }

  DRIFTMIX_PORTABLE bool label_by_paths(const Block& block, const Rows& rows, const Move& move,
                                        RandomStream& draws) const {
    const Index d = rows.d;
    const Index k = move.components;
    const Index n = move.end_rows(rows.size());
    double times[2];
    for (Index end = 0; end < 2; ++end) {
      const Index first = end * (rows.size() - n);
      const KMeans found = on_rows(first, n, k);
      if (!found.run(block, draws)) return false;
      Index order[most_paths];
      draws.permute(order, k);
      block.each(k * d, [&](Index e) {
        double sum = 0;
        double mass = 0;
        for (Index r = 0; r < n; ++r) {
          sum += labelled_share(order[e / d], r) * found.row(r)[e % d];
          mass += labelled_share(order[e / d], r);
        }
        ends[end * k * d + e] = static_cast<Real>(sum / mass);
      });
      times[end] =
          block.sum(n, [&](Index r) { return observed_time(rows.time_of(first + r)); }) / static_cast<double>(n);
    }
    block.each(rows.size(), [&](Index r) {
      const auto share = static_cast<Real>(Move::progress(observed_time(rows.time_of(r)), times[0], times[1]));
      clusters.labels[r] = least_of(k, [&](Index s) {
        Real centre[most_dims];
        for (Index j = 0; j < d; ++j) centre[j] = ends[s * d + j] + share * (ends[(k + s) * d + j] - ends[s * d + j]);
        return squared_distance(centre, residuals + r * d, d);
      });
    });
    return true;
  }

  DRIFTMIX_PORTABLE void split(const Block& block, const EmProblem& problem, const Move& move) const {
    const Rows& rows = problem.rows;
    const Index d = rows.d;
    const Index n = rows.size();
    SplitWork& work = *split_work;
    take_residuals(block, rows, from.paths + move.a);
    const double mass = block.sum(n, [&](Index r) { return problem.share(move.a, r); });
    const auto time = [&](Index r) { return observed_time(rows.time_of(r)); };
    const double middle = block.sum(n, [&](Index r) { return problem.share(move.a, r) * time(r); }) / mass;
    const auto mean = [&](auto term) {
      double sum = 0;
      for (Index r = 0; r < n; ++r) sum += problem.share(move.a, r) * term(residuals + r * d);
      return sum / mass;
    };
    block.each(d, [&](Index j) { work.mean[j] = mean([&](const Real* x) { return x[j]; }); });
    block.each(d * d, [&](Index e) {
      work.covariance[e] =
          mean([&](const Real* x) { return x[e % d] * x[e / d]; }) - work.mean[e % d] * work.mean[e / d];
    });
    block.once([&] {
      work.axes.set(work.covariance, d);
      Move::orient(work.axes.vectors + (d - 1) * d, d);
    });
    block.each(n, [&](Index r) {
      const auto along = [&](Index axis) {
        double sum = 0;
        for (Index j = 0; j < d; ++j) sum += work.axes.vectors[axis * d + j] * residuals[r * d + j];
        return sum;
      };
      const auto moved = static_cast<Real>(move.moved_share(d, work.axes.values, time(r) - middle, along));
      problem.share(move.a, r) -= problem.share(from.size, r) = moved * problem.share(move.a, r);
    });
  }
};

}  // namespace driftmix::gpu
