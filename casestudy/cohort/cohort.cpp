#include "casestudy/cohort/cohort.hpp"

#include <boost/math/distributions/students_t.hpp>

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
  return {targets.times(kept), targets.weights(Eigen::all, kept), targets.importance(kept)};
}

/// One smoothness for all subjects, by predicting every fourth window of some of them from the others.
CohortModel::Smoothing choose_smoothing(const std::vector<CurveTargets>& subjects) {
  constexpr Index most_subjects = 40;
  const std::vector<double> decays{1e-7, 1e-6, 1e-5, 1e-4, 1e-3};
  std::vector<const CurveTargets*> long_enough;
  for (const CurveTargets& targets : subjects) {
    if (targets.times.size() >= 6 && count(long_enough) < most_subjects) long_enough.push_back(&targets);
  }
  if (long_enough.empty()) return {};
  Matrix errors = Matrix::Zero(count(decays) + 1, count(long_enough));
  parallel_for(errors.cols(), [&](Index s) {
    const CurveTargets& all = *long_enough[s];
    Indices kept;
    Indices left_out;
    for (Index i = 0; i < all.times.size(); ++i)
      (i % 4 == 3 && i + 1 < all.times.size() ? left_out : kept).push_back(i);
    const CurveTargets training = subset(all, kept);
    const auto share = 1 / static_cast<double>(count(left_out) * all.weights.rows());
    for (Index k = 0; k < count(decays); ++k) {
      const WeightCurve curve = fit_weight_curve(training, {.decay = decays[k]});
      for (const Index i : left_out) errors(k, s) += share * (curve(all.times[i]) - all.weights.col(i)).squaredNorm();
    }
    for (const Index i : left_out)
      errors(count(decays), s) += share * (training.weights.rowwise().mean() - all.weights.col(i)).squaredNorm();
  });
  const Vector mean = errors.rowwise().mean().cwiseSqrt();
  Index best = 0;
  mean.head(count(decays)).minCoeff(&best);
  return {decays[best], mean[best], mean[count(decays)]};
}

}  // namespace

CohortModel::CohortModel(const std::vector<CohortWindow>& windows, const CohortOptions& options)
    : ridge_(Vector::Constant(1, options.ridge)), scale_(pooled_deviations(windows)), widths_(count(windows)) {
  parallel_for(count(windows), [&](Index i) {
    const double median = median_distance(scaled(windows[i].sample.x), windows[i].sample.w);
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
  fit_curves(windows);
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
  // A wide kernel converges slowly, so most steps see only a sample of the windows, and the last ones see all. Each
  // stage's work is bounded, in rows times steps.
  Components fitted;
  for (const Index limit : {Index{150}, Index{1500}, count(chosen)}) {
    const Indices some(chosen.begin(), chosen.begin() + std::min(limit, count(chosen)));
    const Snapshots data = gather(windows, some);
    // Clusters of the first coordinate alone give components that are levels of it, whatever else is measured.
    if (fitted.size() == 0)
      fitted = components_of_clusters(data.rows, k_means(data.rows.x.leftCols(1), data.rows.w, options.components, rng),
                                      floor);
    MmdAlternation fit(data, widths_(some), fitted,
                       {.ridge = ridge_,
                        .rate = limit > 1500 ? 0.002 : 0.01,
                        .variance_floor = floor,
                        .least_share = 0,
                        .balanced = false});
    fit.advance(static_cast<int>(std::clamp<Index>(200000000 / data.rows.x.size(), 20, 800)));
    fitted = fit.components();
    if (count(some) == count(chosen)) break;
  }
  components_ = rescaled(fitted.select(fitted.order()), scale_);
}

void CohortModel::fit_curves(const std::vector<CohortWindow>& windows) {
  std::map<Index, Indices> windows_of;
  for (Index i = 0; i < count(windows); ++i) {
    Indices& own = windows_of[windows[i].subject];
    if (!(windows[i].t >= 0 && windows[i].t <= 1) || (!own.empty() && windows[i].t <= windows[own.back()].t)) {
      throw InputError("the windows of subject {} do not ascend within [0, 1]", windows[i].subject);
    }
    own.push_back(i);
  }
  std::vector<CurveTargets> targets;
  std::vector<std::optional<Trajectory>*> slots;
  for (const auto& [subject, own] : windows_of) {
    Vector times(count(own));
    std::ranges::transform(own, times.begin(), [&](Index i) { return windows[i].t; });
    targets.push_back({times, weights_(Eigen::all, own), Vector::Ones(times.size())});
    targets.back().importance[0] = 25;  // Changes are measured from the first window, so the curve must start there.
    slots.push_back(&trajectories_[subject]);
  }
  smoothing_ = choose_smoothing(targets);
  parallel_for(count(targets), [&](Index s) {
    const Vector& times = targets[s].times;
    slots[s]->emplace(
        Trajectory{times[0], times[times.size() - 1], fit_weight_curve(targets[s], {.decay = smoothing_.decay})});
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
  const double factor =
      boost::math::quantile(boost::math::students_t(freedom), (1 + level) / 2) * std::sqrt((freedom + 1) / freedom);
  const Vector margin =
      factor * (replicates.colwise() - replicates.rowwise().mean()).cwiseAbs2().rowwise().mean().cwiseSqrt();
  Matrix limits(estimate.size(), 2);
  limits << estimate - margin, estimate + margin;
  return limits;
}

}  // namespace driftmix
