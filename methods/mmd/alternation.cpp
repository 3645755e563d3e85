#include "methods/mmd/alternation.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/math/distances.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

Matrix floors_for(const Components& start, const MmdSettings& settings) {
  Matrix floors(start.dim(), start.size());
  Matrix work(start.dim(), start.dim());
  for (Index s = 0; s < start.size(); ++s) {
    mmd::set_floor(start.covariances[s].data(), start.dim(), settings.least_share, settings.variance_floor.data(),
                   work.data(), &floors(0, s));
  }
  if (floors.hasNaN()) throw std::domain_error("a covariance is not positive definite");
  return floors;
}

Index workers_for(const Snapshots& data) {
  constexpr Index values_per_worker = 20000;  // Less work than this does not pay for a thread's hand-over.
  return std::clamp<Index>(data.rows.x.size() / values_per_worker, 1, std::clamp<Index>(data.size(), 1, 16));
}

}  // namespace

Vector median_distances(const Snapshots& data) {
  constexpr Index least_rows = 4;
  Vector medians(data.size());
  const Index workers = workers_for(data);
  parallel_for(workers, [&](Index worker) {
    for (Index i = worker; i < data.size(); i += workers) {
      const bool enough = data.w(i).sum() >= least_rows || data.length(i) >= least_rows;
      medians[i] = enough ? median_distance(data.x(i), data.w(i)) : 0;
    }
  });
  std::vector<double> usable;
  std::copy_if(medians.begin(), medians.end(), std::back_inserter(usable), [](double median) { return median > 0; });
  const double typical =
      usable.empty() ? std::sqrt(static_cast<double>(data.dim())) : sample_quantile(to_vector(usable), 0.5);
  return (medians.array() > 0).select(medians, typical);
}

Components components_of_clusters(const Series& rows, const Indices& labels, const Vector& variance_floor) {
  std::vector<Indices> members(*std::ranges::max_element(labels) + 1);
  for (Index i = 0; i < rows.size(); ++i) members[labels[i]].push_back(i);
  Components components{Matrix(rows.dim(), count(members)), {}};
  Vector pooled = variance_floor.array() + mmd::unseen_variance(count(members), rows.size());
  for (Index s = 0; s < count(members); ++s) {
    const Series cluster = rows.select(members[s]);
    components.means.col(s) = weighted_mean(cluster.x, cluster.w);
    components.covariances.push_back(weighted_covariance(cluster.x, cluster.w));
    pooled += components.covariances[s].diagonal() * cluster.w.sum() / rows.w.sum();
  }
  for (Index s = 0; s < count(members); ++s)
    mmd::shrink_cluster(components.covariances[s].data(), rows.dim(), count(members[s]), pooled.data());
  return components.select(components.order());
}

Vector mmd_weights(Matrix overlaps, const Vector& cross, const Vector& ridge, Vector start) {
  if (ridge.size() != 1 && ridge.size() != cross.size()) {
    throw InputError("'ridge' has {} values for {} components; give one, or one for each", ridge.size(), cross.size());
  }
  if (start.size() == 0) {
    start.resize(cross.size());
    mmd::first_weights(cross.data(), cross.size(), start.data());
  }
  mmd::add_ridge(overlaps.data(), cross.size(), [&](Index s) { return ridge[s % ridge.size()]; });
  return solve_simplex_qp(overlaps, cross, std::move(start));
}

Matrix weights_of_components(const Components& components, const Snapshots& data, const Vector& widths,
                             const Vector& ridge) {
  Matrix weights(components.size(), data.size());
  parallel_for(data.size(), [&](Index i) {
    Discrepancy discrepancy(data.dim());
    Matrix overlaps;
    Vector cross;
    discrepancy.component_term(components, widths[i], overlaps);
    discrepancy.cross_term(components, {data.x(i), data.w(i), widths[i]}, cross);
    weights.col(i) = mmd_weights(overlaps, cross, ridge, {});
  });
  return weights;
}

MmdAlternation::MmdAlternation(const Snapshots& data, Vector widths, const Components& start, MmdSettings settings)
    : data_(data),
      widths_(std::move(widths)),
      settings_(std::move(settings)),
      parameters_(start, settings_.shape, floors_for(start, settings_)),
      adam_(parameters_.values().size()),
      centred_(settings_.single ? centred_samples(data, widths_) : std::vector<simd::CentredSample>()),
      weights_(start.size(), data.size()),
      importance_(data.size()) {
  workers_.assign(workers_for(data), {Discrepancy(data.dim()), components().zeros()});
  start_weights();
  mmd::average_importance(importance_.data(), data.size(), settings_.balanced);
  constexpr double largest_single = 1e20;  // The terms are then too small for single precision.
  if (importance_.maxCoeff() > largest_single) centred_.clear();
}

simd::MixtureBatch MmdAlternation::batch_of(Index worker) {
  const CovarianceShape shape = ComponentLayout::of(data_.dim(), settings_.shape).shape;
  return {components().means, components().covariances, shape, centred_, worker,
          count(workers_),    workers_[worker].scratch};
}

void MmdAlternation::start_weights() {
  const double mean_mass = data_.rows.w.sum() / static_cast<double>(data_.size());
  Matrix crosses(components().size(), data_.size());
  parallel_for(count(workers_), [&](Index worker) {
    set_cross_terms(worker, crosses);
    Matrix overlaps;  // In double precision, since they decide whether single will do.
    for (Index i = worker; i < data_.size(); i += count(workers_)) {
      workers_[worker].discrepancy.component_term(components(), widths_[i], overlaps);
      weights_.col(i) = mmd_weights(overlaps, crosses.col(i), settings_.ridge, {});
      importance_[i] = mmd::importance(data_.w(i).sum() / mean_mass, overlaps.data(), &weights_(0, i), crosses.rows());
    }
  });
}

void MmdAlternation::set_cross_terms(Index worker, Matrix& crosses) {
  if (!centred_.empty()) return simd::batch_cross_terms(batch_of(worker), crosses);
  Vector cross;
  for (Index i = worker; i < data_.size(); i += count(workers_)) {
    workers_[worker].discrepancy.cross_term(components(), sample(i), cross);
    crosses.col(i) = cross;
  }
}

Matrix MmdAlternation::overlaps_at(Index worker, Stride samples) {
  Matrix all(components().size() * components().size(), samples.size());
  if (!centred_.empty()) {
    simd::batch_overlaps(batch_of(worker), samples, all);
    if (!std::isfinite(all.sum())) throw std::domain_error("a covariance is not positive definite");
    return all;
  }
  Matrix overlaps;
  for (Index place = 0; place < samples.size(); ++place) {
    workers_[worker].discrepancy.component_term(components(), widths_[samples[place]], overlaps);
    all.col(place) = overlaps.reshaped();
  }
  return all;
}

void MmdAlternation::solve_weights() {
  constexpr Index samples_at_once = 16;
  const Index k = components().size();
  const Index step = count(workers_);
  Matrix crosses(k, data_.size());
  parallel_for(step, [&](Index worker) {
    set_cross_terms(worker, crosses);
    for (Index first = worker; first < data_.size(); first += samples_at_once * step) {
      const Stride samples{first, std::min(first + samples_at_once * step, data_.size()), step};
      const Matrix overlaps = overlaps_at(worker, samples);
      for (Index place = 0; place < samples.size(); ++place) {
        const Index i = samples[place];
        weights_.col(i) =
            mmd_weights(Matrix::Map(&overlaps(0, place), k, k), crosses.col(i), settings_.ridge, weights_.col(i));
      }
    }
  });
}

void MmdAlternation::add_slopes(Index worker) {
  Components& gradient = workers_[worker].gradient;
  gradient.set_zero();
  if (!centred_.empty())
    return simd::add_batch_slopes(batch_of(worker), {weights_, importance_, gradient.means, gradient.covariances});
  for (Index i = worker; i < data_.size(); i += count(workers_))
    workers_[worker].discrepancy.accumulate(components(), weights_.col(i), sample(i), importance_[i], gradient);
}

void MmdAlternation::step() {
  parallel_for(count(workers_), [&](Index worker) { add_slopes(worker); });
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
    if (taken % round_steps == 0 || taken == steps) solve_weights();
  }
}

}  // namespace driftmix
