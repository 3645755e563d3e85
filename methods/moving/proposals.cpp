#include "methods/moving/proposals.hpp"

#include "core/math/distances.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

using moving::Move;

Matrix residuals_from(const Snapshots& data, const Matrix& path) {
  Matrix residuals = data.rows.x;
  for (Index i = 0; i < data.size(); ++i)
    residuals.middleRows(data.bounds[i], data.length(i)).rowwise() -= path.col(i).transpose();
  return residuals;
}

Matrix shares_of(const Indices& labels, const Vector& w, Index k) {
  Matrix shares = w.replicate(1, k) * Move::stray_share;
  for (Index i = 0; i < w.size(); ++i) shares(i, labels[i]) = w[i];
  return shares;
}

Matrix cluster_centres(const MatrixView& x, const VectorView& w, Index k, Rng& rng) {
  const Matrix shares = shares_of(k_means(x, w, k, rng), w, k);
  const Matrix centres = x.transpose() * shares * shares.colwise().sum().cwiseInverse().asDiagonal();
  return centres(Eigen::all, rng.permutation(k));
}

Indices straight_paths(const Series& rows, const Matrix& x, const Move& move, Rng& rng) {
  const Index ends = move.end_rows(rows.size());
  const Matrix early = cluster_centres(x.topRows(ends), rows.w.head(ends), move.components, rng);
  const Matrix late = cluster_centres(x.bottomRows(ends), rows.w.tail(ends), move.components, rng);
  const double first = rows.t.head(ends).mean();
  const double last = rows.t.tail(ends).mean();
  Indices labels(rows.size());
  for (Index i = 0; i < rows.size(); ++i) {
    const double share = Move::progress(rows.t[i], first, last);
    ((early + share * (late - early)).colwise() - x.row(i).transpose()).colwise().squaredNorm().minCoeff(&labels[i]);
  }
  return labels;
}

Matrix fresh_shares(const Snapshots& data, const Matrix& trend, const Move& move, std::uint64_t seed) {
  Rng rng = moving::move_stream(move, seed);
  const bool paths = move.kind == Move::paths;
  const Matrix x = paths || move.a == 1 ? residuals_from(data, trend) : data.rows.x;
  return shares_of(paths ? straight_paths(data.rows, x, move, rng) : k_means(x, data.rows.w, move.components, rng),
                   data.rows.w, move.components);
}

Matrix split(const Snapshots& data, const Incumbent& from, const Move& move) {
  const Index d = data.dim();
  const Vector own = from.shares.col(move.a).array() + 1e-200;
  const Matrix residuals = residuals_from(data, from.state.means[move.a].values);
  Spectrum axes = spectrum(weighted_covariance(residuals, own));
  Move::orient(&axes.vectors(0, d - 1), d);
  const Index skipped = move.kind == Move::halo ? 0 : d - 1;  // The others need only the longest axis.
  const Matrix along = residuals * axes.vectors.rightCols(d - skipped);
  const double middle = weighted_mean(data.rows.t, own)[0];
  Matrix shares(own.size(), move.components);
  shares << from.shares, own;
  for (Index i = 0; i < own.size(); ++i) {
    shares(i, move.components - 1) *= move.moved_share(d, axes.values.data(), data.rows.t[i] - middle,
                                                       [&](Index axis) { return along(i, axis - skipped); });
  }
  shares.col(move.a) -= shares.rightCols(1);
  return shares;
}

Matrix exchange(const Snapshots& data, Matrix shares, const Move& move) {
  auto future = shares.bottomRows(shares.rows() - data.bounds[move.time]);
  future.col(move.a).swap(future.col(move.b));
  return shares;
}

Matrix without(const MovingEm& em, MovingState state, Index s) {
  state.means.erase(state.means.begin() + s);
  state.log_weights.erase(state.log_weights.begin() + s);
  state.covariances.shapes.erase(state.covariances.shapes.begin() + s);
  state.covariances.scales.erase(state.covariances.scales.begin() + s);
  return em.shares(state);
}

const Incumbent no_incumbent;
const Matrix no_trend;

}  // namespace

std::vector<Proposal> propose(const MovingEm& em, const moving::Moves& moves, const Incumbent& from,
                              const Matrix& trend, std::uint64_t seed) {
  std::vector<Proposal> proposals;
  for (const Move& move : moves) {
    const auto shares = [&, move, seed]() -> Matrix {
      if (move.kind == Move::whole) return em.data().rows.w;
      if (move.kind == Move::clusters || move.kind == Move::paths) return fresh_shares(em.data(), trend, move, seed);
      if (move.kind == Move::exchange) return exchange(em.data(), from.shares, move);
      return move.kind == Move::removal ? without(em, from.state, move.a) : split(em.data(), from, move);
    };
    proposals.push_back({shares, move.straight});
  }
  return proposals;
}

std::vector<Proposal> fresh_starts(const MovingEm& em, const Matrix& trend, Index k, int paths, std::uint64_t seed) {
  return propose(em, moving::fresh_moves(k, paths), no_incumbent, trend, seed);
}

std::vector<Proposal> splits(const MovingEm& em, const Incumbent& from, std::uint64_t seed) {
  return propose(em, moving::split_moves(from.masses(), em.data().size(), seed), from, no_trend, seed);
}

std::vector<Proposal> exchanges(const MovingEm& em, const Incumbent& from) {
  return propose(em, moving::exchange_moves(from.state), from, no_trend, 0);
}

std::vector<Proposal> removals(const MovingEm& em, const Incumbent& from) {
  return propose(em, moving::removal_moves(from.state.size()), from, no_trend, 0);
}

}  // namespace driftmix
