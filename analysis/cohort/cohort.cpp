#include "analysis/cohort/cohort.hpp"

#include "analysis/cohort/cohort_prior.hpp"
#include "analysis/groups/p_values.hpp"
#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/math/distances.hpp"
#include "core/math/statistics.hpp"
#include "methods/mmd/alternation.hpp"
#include "methods/node/training.hpp"

namespace driftmix {
namespace {

Vector pooled_deviations(const std::vector<CohortWindow>& windows) {
  if (windows.empty()) throw InputError("a cohort needs at least one window");
  const Vector origin = windows[0].sample.x.topRows(1).transpose();
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(origin.size());
  Eigen::ArrayXd squares = sums;
  double total = 0;
  for (const CohortWindow& window : windows) {
    const Sample& sample = window.sample;
    if (sample.x.cols() != origin.size() || sample.x.rows() != sample.w.size() || !(sample.w.sum() > 0) ||
        !sample.x.allFinite()) {
      throw InputError("a window of subject {} is empty, not finite or of another shape", window.subject);
    }
    const Matrix centred = sample.x.rowwise() - origin.transpose();
    sums += (centred.transpose() * sample.w).array();
    squares += (centred.cwiseAbs2().transpose() * sample.w).array();
    total += sample.w.sum();
  }
  Vector deviations = (squares / total - (sums / total).square()).sqrt();
  if (!(deviations.minCoeff() > 0))
    throw InputError("a coordinate has the same value in every window, so it has no density");
  return deviations;
}

Components rescaled(Components components, const Vector& factors) {
  components.means = factors.asDiagonal() * components.means;
  for (Matrix& covariance : components.covariances)
    covariance = factors.asDiagonal() * covariance * factors.asDiagonal();
  components.diagonal = components.dim() == 1;
  return components;
}

CurveTargets subset(const CurveTargets& targets, const Indices& kept) {
  return {targets.times(kept), targets.weights(Eigen::indexing::all, kept), targets.importance(kept)};
}

/// The shrinkage has done the smoothing, so the ODE follows its targets closely.
WeightCurve follow(const CurveTargets& shrunk, const CohortOptions& options) {
  return fit_weight_curve(shrunk, {.steps = options.ode_steps, .decay = CurveSmoothing().decay});
}

/// Predicts every fourth window of the longer subjects from a cohort that lacks those windows.
CurveSmoothing check_curves(const std::vector<CurveTargets>& subjects, const CohortOptions& options) {
  constexpr Index most_subjects = 100;
  constexpr Index least_windows = 6;
  std::vector<CurveTargets> training = subjects;
  std::vector<std::pair<Index, CurveTargets>> left_out;
  for (Index s = 0; s < count(subjects) && count(left_out) < most_subjects; ++s) {
    const Index m = subjects[s].times.size();
    if (m < least_windows) continue;
    Indices kept;
    Indices others;
    for (Index i = 0; i < m; ++i) (i % 4 == 3 && i + 1 < m ? others : kept).push_back(i);
    training[s] = subset(subjects[s], kept);
    left_out.emplace_back(s, subset(subjects[s], others));
  }
  if (left_out.empty()) return {};
  const CohortPrior prior(training);
  Matrix errors = Matrix::Zero(2, count(left_out));
  parallel_for(errors.cols(), [&](Index k) {
    const auto& [s, unseen] = left_out[k];
    const WeightCurve curve = follow(prior.shrunk(training[s]), options);
    for (Index i = 0; i < unseen.times.size(); ++i) {
      errors(0, k) += (curve(unseen.times[i]) - unseen.weights.col(i)).squaredNorm();
      errors(1, k) += (training[s].weights.rowwise().mean() - unseen.weights.col(i)).squaredNorm();
    }
    errors.col(k) /= static_cast<double>(unseen.weights.size());
  });
  const Vector mean = errors.rowwise().mean().cwiseSqrt();
  return {.curve_error = mean[0], .constant_error = mean[1]};
}

}  // namespace

CohortModel::CohortModel(const std::vector<CohortWindow>& windows, const CohortOptions& options)
    : ridge_(Vector::Constant(1, options.ridge)), scale_(pooled_deviations(windows)), widths_(count(windows)) {
  parallel_for(count(windows), [&](Index i) {
    const double median =
        options.median ? *options.median : median_distance(scaled(windows[i].sample.x), windows[i].sample.w);
    widths_[i] = options.bandwidth * (median > 0 ? median : 1);
  });
  if (options.given) {
    if (options.given->dim() != scale_.size())
      throw InputError("the components have {} coordinate(s), and the data {}", options.given->dim(), scale_.size());
    components_ = options.given->select(options.given->order());
  } else {
    fit_components(windows, options);
  }
  standard_ = rescaled(components_, scale_.cwiseInverse());
  weights_.resize(components_.size(), count(windows));
  parallel_for(count(windows), [&](Index i) { weights_.col(i) = weights_for(i, windows[i].sample); });
  fit_curves(windows, options);
}

Snapshots CohortModel::gather(const std::vector<CohortWindow>& windows, const Indices& chosen) const {
  Snapshots data;
  for (const Index i : chosen) data.bounds.push_back(data.bounds.back() + windows[i].sample.w.size());
  data.times.setZero(count(chosen));
  data.rows = {Vector::Zero(data.bounds.back()), Matrix(data.bounds.back(), scale_.size())};
  for (Index i = 0; i < data.size(); ++i) {
    data.rows.x.middleRows(data.bounds[i], data.length(i)) = scaled(windows[chosen[i]].sample.x);
    data.rows.w.segment(data.bounds[i], data.length(i)) = windows[chosen[i]].sample.w;
  }
  return data;
}

void CohortModel::fit_components(const std::vector<CohortWindow>& windows, const CohortOptions& options) {
  Rng rng(options.seed, "cohort components");
  Indices chosen = rng.permutation(count(windows));
  if (!options.fit_to.empty())
    std::erase_if(chosen, [&](Index i) { return std::ranges::count(options.fit_to, windows[i].subject) == 0; });
  if (chosen.empty()) throw InputError("the subjects chosen for the components have no windows");
  const Vector floor = Vector::Constant(scale_.size(), 1e-4);
  // A wide kernel converges slowly, so most steps see only a sample of the windows, and the last ones see up to
  // 3,000. Each stage's work is bounded, in rows times steps.
  Components fitted;
  for (const Index limit : {150, 3000}) {
    const Indices some(chosen.begin(), chosen.begin() + std::min(limit, count(chosen)));
    const Snapshots data = gather(windows, some);
    // Clusters of the first coordinate alone give components that are levels of it, whatever else is measured.
    if (fitted.size() == 0)
      fitted = components_of_clusters(data.rows, k_means(data.rows.x.leftCols(1), data.rows.w, options.components, rng),
                                      floor);
    MmdAlternation fit(data, widths_(some), fitted,
                       {.ridge = ridge_, .rate = 0.01, .variance_floor = floor, .least_share = 0, .balanced = false});
    fit.advance(static_cast<int>(std::clamp<Index>(200000000 / data.rows.x.size(), 20, 800)));
    fitted = fit.components();
    if (count(some) == count(chosen)) break;
  }
  components_ = rescaled(fitted.select(fitted.order()), scale_);
}

void CohortModel::fit_curves(const std::vector<CohortWindow>& windows, const CohortOptions& options) {
  std::map<Index, Indices> windows_of;
  for (Index i = 0; i < count(windows); ++i) {
    Indices& own = windows_of[windows[i].subject];
    if (!(windows[i].t >= 0 && windows[i].t <= 1) || (!own.empty() && windows[i].t <= windows[own.back()].t)) {
      throw InputError("the windows of subject {} do not ascend within [0, 1]", windows[i].subject);
    }
    own.push_back(i);
  }
  // The rows of a window depend on each other, so twice as many are not twice the evidence.
  const Vector rows = Vector::NullaryExpr(count(windows), [&](Index i) { return windows[i].sample.w.sum(); });
  const Vector evidence = (rows / sample_quantile(rows, 0.5)).cwiseSqrt();
  std::vector<CurveTargets> targets;
  std::vector<std::optional<Trajectory>*> slots;
  for (const auto& [subject, own] : windows_of) {
    Vector times(count(own));
    std::ranges::transform(own, times.begin(), [&](Index i) { return windows[i].t; });
    targets.push_back({times, weights_(Eigen::indexing::all, own), evidence(own)});
    slots.push_back(&trajectories_[subject]);
  }
  if (options.check_curves) smoothing_ = check_curves(targets, options);
  const CohortPrior prior(targets);
  parallel_for(count(targets), [&](Index s) {
    const Vector& times = targets[s].times;
    slots[s]->emplace(Trajectory{times[0], times[times.size() - 1], follow(prior.shrunk(targets[s]), options)});
  });
}

std::optional<Vector> CohortModel::curve(Index subject, double t) const {
  const auto found = trajectories_.find(subject);
  if (found == trajectories_.end() || t < found->second->first - 1e-12 || t > found->second->last + 1e-12)
    return std::nullopt;
  return found->second->curve(t);
}

Vector CohortModel::cross_term(Index window, const Sample& sample) const {
  Vector cross;
  Discrepancy(scale_.size()).cross_term(standard_, {scaled(sample.x), sample.w, widths_[window]}, cross);
  return cross;
}

Vector CohortModel::solve(Index window, const Vector& cross) const {
  Matrix overlaps;
  Discrepancy(scale_.size()).component_term(standard_, widths_[window], overlaps);
  return mmd_weights(overlaps, cross, ridge_, Vector::Constant(cross.size(), 1 / static_cast<double>(cross.size())));
}

Vector CohortModel::weights_for(Index window, const Sample& sample) const {
  return solve(window, cross_term(window, sample));
}

Matrix CohortModel::resampled_weights(Index window, const std::vector<Sample>& blocks, Index replicates,
                                      Rng& rng) const {
  Matrix crosses(components_.size(), count(blocks));  // J is a mean over rows, so each block is needed only once.
  for (Index b = 0; b < count(blocks); ++b) crosses.col(b) = cross_term(window, blocks[b]);
  Matrix result(components_.size(), replicates);
  for (Index r = 0; r < replicates; ++r) {
    Vector mass = Vector::Zero(count(blocks));
    for (Index draw = 0; draw < count(blocks); ++draw) {
      const Index b = rng.below(count(blocks));
      mass[b] += blocks[b].w.sum();
    }
    result.col(r) = solve(window, crosses * mass / mass.sum());
  }
  return result;
}

Matrix student_limits(const Vector& estimate, const Matrix& replicates, Index blocks, double level) {
  if (blocks < 2) return Matrix::Constant(estimate.size(), 2, NAN);
  const auto freedom = static_cast<double>(blocks - 1);
  const double factor = student_quantile((1 + level) / 2, freedom) * std::sqrt((freedom + 1) / freedom);
  const Vector margin =
      factor * (replicates.colwise() - replicates.rowwise().mean()).cwiseAbs2().rowwise().mean().cwiseSqrt();
  Matrix limits(estimate.size(), 2);
  limits << estimate - margin, estimate + margin;
  return limits;
}

}  // namespace driftmix
