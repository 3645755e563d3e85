#include "methods/moving/proposals.hpp"

#include <map>

#include "core/base/parallel.hpp"
#include "core/math/distances.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::moving {
namespace {

constexpr Index most_splits = 3;
constexpr Index most_exchanges = 6;
constexpr Index most_removals = 4;
constexpr int free_trial = 7;
constexpr int straight_trial = 3;     // Its opening has taken many steps already.
constexpr int local_trial = 3;        // Most components are settled already.
constexpr double stray_share = 1e-6;  // Of a row, for each component that is not its own. It keeps them all alive.

enum class Cut { sideways, flattest, crossing, halo, in_time };

Matrix residuals_from(const Snapshots& data, const Matrix& path) {
  Matrix residuals = data.rows.x;
  for (Index i = 0; i < data.size(); ++i)
    residuals.middleRows(data.bounds[i], data.length(i)).rowwise() -= path.col(i).transpose();
  return residuals;
}

Matrix shares_of(const Indices& labels, const Vector& w, Index k) {
  Matrix shares = w.replicate(1, k) * stray_share;
  for (Index i = 0; i < w.size(); ++i) shares(i, labels[i]) = w[i];
  return shares;
}

Matrix clusters(const Matrix& x, const Vector& w, Index k, std::uint64_t seed) {
  Rng rng(seed, "clusters", k);
  return shares_of(k_means(x, w, k, rng), w, k);
}

/// In random order.
Matrix cluster_centres(const MatrixView& x, const VectorView& w, Index k, Rng& rng) {
  const Matrix shares = shares_of(k_means(x, w, k, rng), w, k);
  const Matrix centres = x.transpose() * shares * shares.colwise().sum().cwiseInverse().asDiagonal();
  return centres(Eigen::indexing::all, rng.permutation(k));
}

/// Gives each row of `x` to the nearest of `k` lines, which join the clusters of the first rows to those of the last.
Matrix straight_paths(const Series& rows, const Matrix& x, Index k, Rng rng) {
  constexpr Index least_rows_each = 5;
  const Index ends = std::min(rows.size(), std::max(rows.size() / 8, least_rows_each * k));
  const Matrix early = cluster_centres(x.topRows(ends), rows.w.head(ends), k, rng);
  const Matrix late = cluster_centres(x.bottomRows(ends), rows.w.tail(ends), k, rng);
  const double start = rows.t.head(ends).mean();
  const double duration = std::max(rows.t.tail(ends).mean() - start, 1e-3);
  Indices labels(rows.size());
  Matrix centres;
  for (Index i = 0; i < rows.size(); ++i) {
    if (i == 0 || rows.t[i] != rows.t[i - 1]) centres = early + (rows.t[i] - start) / duration * (late - early);
    (centres.colwise() - x.row(i).transpose()).colwise().squaredNorm().minCoeff(&labels[i]);
  }
  return shares_of(labels, rows.w, k);
}

/// With its largest entry positive, as its sign would otherwise depend on the solver.
Vector signed_axis(const Vector& axis) {
  Index largest = 0;
  axis.cwiseAbs().maxCoeff(&largest);
  return axis[largest] < 0 ? Vector(-axis) : axis;
}

/// Two clusters lower the kurtosis along the line between them (Pena, Prieto and Viladomat, 2010). Among uncorrelated
/// values that line need not be the longest axis.
Vector flattest_axis(const Matrix& residuals, const Spectrum& axes, const Vector& own) {
  const Matrix whitening = axes.vectors * axes.values.cwiseMax(1e-12).cwiseSqrt().cwiseInverse().asDiagonal();
  const Matrix white = residuals * whitening;
  const Matrix kurtosis = white.transpose() * own.cwiseProduct(white.rowwise().squaredNorm()).asDiagonal() * white;
  return whitening * spectrum(kurtosis).vectors.col(0);
}

/// Above zero for the rows that a cut moves to the new component. `own` are the old one's shares.
Vector side_of_cut(Cut cut, const Vector& t, const Matrix& residuals, const Vector& own) {
  constexpr double halo_radius = 1.3;  // Of the squared Mahalanobis distance, for each dimension.
  constexpr double nudge = 1e-6;       // Or rounding would decide the side of a snapshot at the mean time.
  Vector later = t.array() - weighted_mean(t, own)[0] - nudge;
  if (cut == Cut::in_time) return later;
  const Spectrum axes = spectrum(weighted_covariance(residuals, own));
  if (cut == Cut::halo) {
    const Matrix along = residuals * axes.vectors;
    const Vector distances = along.cwiseAbs2() * axes.values.cwiseMax(1e-12).cwiseInverse();
    return distances.array() - halo_radius * static_cast<double>(residuals.cols());
  }
  if (cut == Cut::flattest) return residuals * signed_axis(flattest_axis(residuals, axes, own));
  const Vector along = residuals * signed_axis(axes.vectors.rightCols(1));
  return cut == Cut::crossing ? Vector(along.cwiseProduct(later)) : along;
}

Matrix split(const Snapshots& data, const Incumbent& from, Index component, Cut cut) {
  constexpr double nearly_all = 0.999;
  constexpr double nearly_none = 0.001;
  const Vector own = from.shares.col(component).array() + 1e-200;
  const Vector side = side_of_cut(cut, data.rows.t, residuals_from(data, from.state.means[component].values), own);
  const Vector moved = (side.array() > 0).select(own * nearly_all, own * nearly_none);
  Matrix shares(own.size(), from.shares.cols() + 1);
  shares << from.shares, moved;
  shares.col(component) -= moved;
  return shares;
}

/// A few at random, of which the heavier are the likelier.
Indices components_to_split(const Incumbent& from, std::uint64_t seed) {
  Rng rng(seed, "splits", from.state.size());
  Vector odds = from.shares.colwise().sum().cwiseSqrt();
  Indices chosen(std::min(from.state.size(), most_splits));
  for (Index& s : chosen) odds[s = rng.pick(running_sum(odds))] = 0;
  return chosen;
}

/// Two components swap their rows from snapshot `time` on.
struct Exchange {
  Index first;
  Index second;
  Index time;
};

/// The times at which two paths are nearest, the closest first.
std::multimap<double, Exchange> meetings(const MovingState& state) {
  std::multimap<double, Exchange> found;
  for (Index a = 0; a < state.size(); ++a) {
    for (Index b = 0; b < a; ++b) {
      const Vector gap = (state.means[a].values - state.means[b].values).colwise().squaredNorm();
      for (Index i = 1; i + 1 < gap.size(); ++i) {
        const bool nearest = gap[i] < gap[i - 1] && gap[i] <= gap[i + 1];
        if (nearest) found.emplace(gap[i] / gap.mean(), Exchange{a, b, gap[i - 1] < gap[i + 1] ? i : i + 1});
      }
    }
  }
  return found;
}

Matrix exchanged(const Snapshots& data, Matrix shares, const Exchange& exchange) {
  auto future = shares.bottomRows(shares.rows() - data.bounds[exchange.time]);
  future.col(exchange.first).swap(future.col(exchange.second));
  return shares;
}

/// Its score is not yet updated.
MovingState with_components(const MovingState& state, const Indices& kept) {
  MovingState result{{}, {}, {state.covariances.sharing, {}, {}}, state.background_share};
  for (const Index s : kept) {
    result.means.push_back(state.means[s]);
    result.log_weights.push_back(state.log_weights[s]);
    result.covariances.shapes.push_back(state.covariances.shapes[s]);
    result.covariances.scales.push_back(state.covariances.scales[s]);
  }
  return result;
}

MovingState with_twin(const MovingState& state, Index s) {
  Indices kept = all_indices(state.size());
  kept.push_back(s);
  return with_components(state, kept);
}

MovingState without(const MovingState& state, Index s) {
  return with_components(state, indices_where(state.size(), [&](Index other) { return other != s; }));
}

}  // namespace

Proposal from_shares(const MovingEm& em, std::function<Matrix()> shares, Opening opening) {
  return {[&em, shares = std::move(shares), opening] { return em.start(shares(), opening); },
          opening == Opening::straight ? straight_trial : free_trial};
}

Proposals fresh_starts(const MovingEm& em, const Matrix& trend, Index k, std::uint64_t seed) {
  constexpr Index few_components = 6;
  const Snapshots& data = em.data();
  Proposals proposals{
      from_shares(em, [&, k, seed] { return clusters(data.rows.x, data.rows.w, k, seed); }),
      from_shares(em, [&, k, seed] { return clusters(residuals_from(data, trend), data.rows.w, k, seed); })};
  // Early and late clusters are paired at random, which has a fair chance only if they are few.
  const Index attempts = k <= few_components ? 3 : 1;
  for (Index attempt = 0; attempt < attempts; ++attempt) {
    const Rng rng(seed, "paths", 100 * k + attempt);
    const auto shares = [&, k, rng] { return straight_paths(data.rows, residuals_from(data, trend), k, rng); };
    proposals.push_back(from_shares(em, shares, Opening::straight));
  }
  return proposals;
}

Proposals splits(const MovingEm& em, const Incumbent& from, std::uint64_t seed) {
  const Index k = from.state.size();
  Proposals proposals;
  for (const Index s : components_to_split(from, seed)) {
    for (const Cut cut : {Cut::sideways, Cut::flattest, Cut::crossing, Cut::halo, Cut::in_time}) {
      if (cut == Cut::flattest && (em.data().rows.dim() == 1 || from.is_large())) continue;
      if (em.data().size() == 1 && (cut == Cut::crossing || cut == Cut::in_time)) continue;
      const auto shares = [&, s, cut] { return split(em.data(), from, s, cut); };
      const auto amended = [&, s, k, shares] { return em.amend(with_twin(from.state, s), shares(), {s, k}); };
      proposals.push_back(from.is_large() ? Proposal{amended, local_trial} : from_shares(em, shares));
    }
  }
  return proposals;
}

Proposals straight_crossings(const MovingEm& em, const Incumbent& from, std::uint64_t seed) {
  if (em.data().size() == 1) return {};
  Proposals proposals;
  for (const Index s : components_to_split(from, seed))
    proposals.push_back(from_shares(
        em, [&, s] { return split(em.data(), from, s, Cut::crossing); }, Opening::straight));
  return proposals;
}

Proposals exchanges(const MovingEm& em, const Incumbent& from) {
  Proposals proposals;
  for (const auto& meeting : meetings(from.state)) {
    if (count(proposals) == most_exchanges) break;
    const Exchange exchange = meeting.second;
    const auto shares = [&, exchange] { return exchanged(em.data(), from.shares, exchange); };
    const auto amended = [&, exchange, shares] {
      return em.amend(from.state, shares(), {exchange.first, exchange.second});
    };
    proposals.push_back(from.is_large() ? Proposal{amended, local_trial} : from_shares(em, shares));
  }
  return proposals;
}

Proposals removals(const MovingEm& em, const Incumbent& from) {
  const Index k = from.state.size();
  Proposals proposals;
  if (!from.is_large()) {
    const auto shares_without = [&](Index s) {
      MovingState state = without(from.state, s);
      return em.shares(state);
    };
    for (Index s = 0; s < k && k > 1; ++s) proposals.push_back(from_shares(em, [=] { return shares_without(s); }));
    return proposals;
  }
  std::vector<MovingState> smaller(k);
  parallel_for(k, [&](Index s) { em.run(smaller[s] = without(from.state, s), {0, 0}); });
  std::ranges::stable_sort(smaller, {}, &MovingState::score);
  for (Index s = 0; s < std::min(k / 2, most_removals); ++s)
    proposals.push_back({[state = smaller[s]] { return state; }, free_trial});
  return proposals;
}

}  // namespace driftmix::moving
