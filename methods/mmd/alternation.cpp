#include "methods/mmd/alternation.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/math/distances.hpp"
#include "core/math/simplex_qp.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// No component may shrink below a share of its starting variance, nor below the data's resolution.
Matrix floors_for(const Components& start, const MmdSettings& settings) {
  Matrix floors(start.dim(), start.size());
  for (Index s = 0; s < start.size(); ++s) {
    const Vector conditional = Whitener(start.covariances[s]).precision().diagonal().cwiseInverse();
    floors.col(s) = (settings.least_share * conditional).cwiseMax(settings.variance_floor);
  }
  return floors;
}

}  // namespace

Vector median_distances(const Snapshots& data) {
  Vector medians(data.size());
  parallel_for(data.size(), [&](Index i) {
    medians[i] = data.w(i).sum() >= 4 || data.length(i) >= 4 ? median_distance(data.x(i), data.w(i)) : 0;
  });
  std::vector<double> usable;
  std::copy_if(medians.begin(), medians.end(), std::back_inserter(usable), [](double median) { return median > 0; });
  const double typical =
      usable.empty() ? std::sqrt(static_cast<double>(data.dim())) : sample_quantile(to_vector(usable), 0.5);
  return (medians.array() > 0).select(medians, typical);
}

Components components_of_clusters(const Series& rows, const Indices& labels, const Vector& variance_floor) {
  constexpr double prior_rows = 10;
  std::vector<Indices> members(*std::ranges::max_element(labels) + 1);
  for (Index i = 0; i < rows.size(); ++i) members[labels[i]].push_back(i);
  Components components{Matrix(rows.dim(), count(members)), {}};
  Matrix pooled = variance_floor.asDiagonal();
  for (Index s = 0; s < count(members); ++s) {
    const Series cluster = rows.select(members[s]);
    components.means.col(s) = weighted_mean(cluster.x, cluster.w);
    components.covariances.push_back(weighted_covariance(cluster.x, cluster.w));
    pooled.diagonal() += components.covariances[s].diagonal() * cluster.w.sum() / rows.w.sum();
  }
  if (2 * count(members) > rows.size()) pooled.diagonal().array() += 0.25;  // Clusters of one row show no spread.
  for (Index s = 0; s < count(members); ++s) {
    const double share = prior_rows / (prior_rows + static_cast<double>(members[s].size()));
    components.covariances[s] = (1 - share) * components.covariances[s] + share * pooled;
    components.covariances[s].diagonal() *= 1 + 1e-9;
  }
  return components.select(components.order());
}

Vector mmd_weights(Matrix overlaps, const Vector& cross, const Vector& ridge, Vector start) {
  if (ridge.size() != 1 && ridge.size() != cross.size()) {
    throw InputError("'ridge' has {} values for {} components; give one, or one for each", ridge.size(), cross.size());
  }
  overlaps.diagonal() += overlaps.diagonal().mean() * ridge.replicate(cross.size() / ridge.size(), 1);
  return solve_simplex_qp(overlaps, cross, std::move(start));
}

MmdAlternation::MmdAlternation(const Snapshots& data, Vector widths, const Components& start, MmdSettings settings)
    : data_(data),
      widths_(std::move(widths)),
      settings_(std::move(settings)),
      parameters_(start, settings_.shape, floors_for(start, settings_)),
      adam_(parameters_.values().size()),
      weights_(start.size(), data.size()),
      importance_(data.size()) {
  constexpr Index values_per_worker = 8000;  // Less work than this does not pay for a thread's hand-over.
  const Index workers = std::clamp<Index>(data.rows.x.size() / values_per_worker, 1, std::min<Index>(data.size(), 16));
  workers_.assign(workers, {Discrepancy(data.dim()), components().zeros()});
  solve_weights(true);
  if (!settings_.balanced) importance_.setConstant(1 / importance_.cwiseInverse().mean());
  importance_ /= static_cast<double>(data.size());
}

template <class Body>
void MmdAlternation::for_each_snapshot(Body body) {
  parallel_for(count(workers_), [&](Index worker) {
    for (Index i = worker; i < data_.size(); i += count(workers_)) {
      body(workers_[worker], i, KernelSample{data_.x(i), data_.w(i), widths_[i]});
    }
  });
}

void MmdAlternation::solve_weights(bool first) {
  const double mean_mass = first ? data_.rows.w.sum() / static_cast<double>(data_.size()) : 0;
  for_each_snapshot([&](Worker& worker, Index i, const KernelSample& sample) {
    Matrix overlaps;
    Vector cross;
    worker.discrepancy.component_term(components(), sample.sigma, overlaps);
    worker.discrepancy.cross_term(components(), sample, cross);
    if (first)
      weights_.col(i) = Vector::Unit(cross.size(), std::max_element(cross.begin(), cross.end()) - cross.begin());
    weights_.col(i) = mmd_weights(overlaps, cross, settings_.ridge, weights_.col(i));
    if (first)
      importance_[i] = sample.w.sum() / mean_mass / std::max(weights_.col(i).dot(overlaps * weights_.col(i)), 1e-250);
  });
}

void MmdAlternation::step() {
  for (Worker& worker : workers_) worker.gradient.set_zero();
  for_each_snapshot([&](Worker& worker, Index i, const KernelSample& sample) {
    worker.discrepancy.accumulate(components(), weights_.col(i), sample, importance_[i], worker.gradient);
  });
  Components& total = workers_[0].gradient;
  for (Index worker = 1; worker < count(workers_); ++worker) {
    total.means += workers_[worker].gradient.means;
    for (Index s = 0; s < total.size(); ++s) total.covariances[s] += workers_[worker].gradient.covariances[s];
  }
  parameters_.pull_back(total, gradient_);
  adam_.step(parameters_.values(), gradient_, settings_.rate);
  parameters_.unpack();
}

void MmdAlternation::advance(int steps) {
  for (int taken = 1; taken <= steps; ++taken) {
    step();
    if (taken % round_steps == 0 || taken == steps) solve_weights(false);
  }
}

}  // namespace driftmix
