#include "methods/moving/proposals.hpp"

#include <algorithm>
#include <numeric>

#include "core/math/distances.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

constexpr std::size_t most_tried = 3;  // Components, or pairs of them, per kind of proposal.

Matrix residuals_from(const Snapshots& data, const Matrix& path) {
  Matrix residuals = data.rows.x;
  for (Index i = 0; i < data.size(); ++i)
    residuals.middleRows(data.bounds[i], data.length(i)).rowwise() -= path.col(i).transpose();
  return residuals;
}

/// Shares that are nearly hard; the rest keeps every component alive.
Matrix shares_of(const Indices& labels, const Vector& w, Index k) {
  Matrix shares = w.replicate(1, k) * 1e-6;
  for (Index i = 0; i < w.size(); ++i) shares(i, labels[i]) = w[i];
  return shares;
}

Matrix cluster_centres(const MatrixView& x, const VectorView& w, Index k, Rng& rng) {
  const Matrix shares = shares_of(k_means(x, w, k, rng), w, k);
  const Matrix centres = x.transpose() * shares * shares.colwise().sum().cwiseInverse().asDiagonal();
  return centres(Eigen::all, rng.permutation(k));
}

Matrix straight_paths(const Snapshots& data, const Matrix& trend, Index k, Rng rng) {
  const Series& rows = data.rows;
  const Matrix x = residuals_from(data, trend);
  const Index ends = std::min(rows.size(), std::max(rows.size() / 8, 5 * k));
  const Matrix early = cluster_centres(x.topRows(ends), rows.w.head(ends), k, rng);
  const Matrix late = cluster_centres(x.bottomRows(ends), rows.w.tail(ends), k, rng);
  const double first = rows.t.head(ends).mean();
  const double span = std::max(rows.t.tail(ends).mean() - first, 1e-3);
  Indices labels(rows.size());
  for (Index i = 0; i < rows.size(); ++i) {
    const double share = (rows.t[i] - first) / span;
    ((early + share * (late - early)).colwise() - x.row(i).transpose()).colwise().squaredNorm().minCoeff(&labels[i]);
  }
  return shares_of(labels, rows.w, k);
}

enum class Cut { sideways, crossing, halo, in_time };

Matrix split(const Snapshots& data, const Incumbent& from, Index s, Cut cut) {
  const Vector own = from.shares.col(s).array() + 1e-200;
  const Matrix residuals = residuals_from(data, from.state.means[s].values);
  const Spectrum axes = spectrum(weighted_covariance(residuals, own));
  const Eigen::ArrayXd later = data.rows.t.array() - weighted_mean(data.rows.t, own)[0];
  Eigen::ArrayXd side = residuals * axes.vectors.rightCols(1);
  if (cut == Cut::crossing) side *= later;
  if (cut == Cut::in_time) side = later;
  if (cut == Cut::halo) {
    side = (residuals * axes.vectors).cwiseAbs2() * axes.values.cwiseMax(1e-12).cwiseInverse();
    side -= 1.3 * static_cast<double>(data.dim());
  }
  Matrix shares(own.size(), from.shares.cols() + 1);
  shares << from.shares, (side > 0).select(0.999 * own, 0.001 * own);
  shares.col(s) -= shares.rightCols(1);
  return shares;
}

}  // namespace

std::vector<Proposal> fresh_starts(const MovingEm& em, const Matrix& trend, Index k, int paths, std::uint64_t seed) {
  const Snapshots& data = em.data();
  std::vector<Proposal> proposals;
  for (const double follow : {0.0, 1.0}) {
    proposals.push_back({[&, k, seed, follow] {
      Rng rng(seed, "clusters", k);
      return shares_of(k_means(residuals_from(data, follow * trend), data.rows.w, k, rng), data.rows.w, k);
    }});
  }
  for (int path = 0; path < paths; ++path) {
    proposals.push_back(
        {[&, k, seed, path] { return straight_paths(data, trend, k, Rng(seed, "paths", 100 * k + path)); }, true});
  }
  return proposals;
}

std::vector<Proposal> splits(const MovingEm& em, const Incumbent& from, std::uint64_t seed) {
  Rng rng(seed, "splits", from.state.size());
  Vector odds = from.shares.colwise().sum().cwiseSqrt();
  std::vector<Proposal> proposals;
  for (Index tried = 0; tried < std::min<Index>(from.state.size(), most_tried); ++tried) {
    const Index s = rng.pick(running_sum(odds));
    odds[s] = 0;
    for (const Cut cut : {Cut::sideways, Cut::crossing, Cut::halo, Cut::in_time}) {
      if (em.data().size() == 1 && (cut == Cut::crossing || cut == Cut::in_time)) continue;
      proposals.push_back({[&, s, cut] { return split(em.data(), from, s, cut); }});
      if (cut == Cut::crossing) proposals.push_back({proposals.back().shares, true});
    }
  }
  return proposals;
}

std::vector<Proposal> exchanges(const MovingEm& em, const Incumbent& from) {
  struct Meeting {
    double distance;
    Index a, b, time;
  };
  const MovingState& state = from.state;
  std::vector<Meeting> meetings;
  for (Index a = 0; a < state.size(); ++a) {
    for (Index b = 0; b < a; ++b) {
      const Vector gap = (state.means[a].values - state.means[b].values).colwise().squaredNorm();
      for (Index i = 1; i + 1 < gap.size(); ++i) {
        if (gap[i] < gap[i - 1] && gap[i] <= gap[i + 1])
          meetings.push_back({gap[i] / gap.mean(), a, b, gap[i - 1] < gap[i + 1] ? i : i + 1});
      }
    }
  }
  std::ranges::stable_sort(meetings, {}, &Meeting::distance);
  meetings.resize(std::min(meetings.size(), 2 * most_tried));
  std::vector<Proposal> proposals;
  for (const Meeting& meeting : meetings) {
    proposals.push_back({[&, meeting] {
      Matrix shares = from.shares;
      auto future = shares.bottomRows(shares.rows() - em.data().bounds[meeting.time]);
      future.col(meeting.a).swap(future.col(meeting.b));
      return shares;
    }});
  }
  return proposals;
}

std::vector<Proposal> removals(const MovingEm& em, const Incumbent& from) {
  std::vector<Proposal> proposals;
  for (Index s = 0; s < from.state.size() && from.state.size() > 1; ++s) {
    proposals.push_back({[&, s] {
      MovingState rest = from.state;
      rest.means.erase(rest.means.begin() + s);
      rest.log_weights.erase(rest.log_weights.begin() + s);
      rest.covariances.shapes.erase(rest.covariances.shapes.begin() + s);
      rest.covariances.scales.erase(rest.covariances.scales.begin() + s);
      return em.shares(rest);
    }});
  }
  return proposals;
}

}  // namespace driftmix
