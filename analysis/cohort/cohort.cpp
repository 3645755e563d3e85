#include "analysis/cohort/cohort.hpp"

#include "analysis/groups/p_values.hpp"
#include "core/base/error.hpp"
#include "core/math/distances.hpp"
#include "core/math/statistics.hpp"
#include "methods/mmd/alternation.hpp"

namespace driftmix {
namespace {

Vector pooled_deviations(const std::vector<Sample>& windows, bool curves) {
  if (windows.empty()) throw InputError("a cohort needs at least one window");
  const Vector origin = windows[0].x.topRows(1).transpose();
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(origin.size());
  Eigen::ArrayXd squares = sums;
  double total = 0;
  for (const Sample& sample : windows) {
    if (sample.x.cols() != origin.size() || sample.x.rows() != sample.w.size() || !(sample.w.sum() > 0) ||
        !sample.x.allFinite()) {
      throw InputError("a window is empty, not finite or of another shape");
    }
    const Matrix centred = sample.x.rowwise() - origin.transpose();
    sums += (centred.transpose() * sample.w).array();
    squares += (centred.cwiseAbs2().transpose() * sample.w).array();
    total += sample.w.sum();
  }
  Vector deviations = (squares / total - (sums / total).square()).sqrt();
  auto shape = deviations.tail(deviations.size() - 1);
  if (curves) shape.setConstant(std::sqrt(shape.cwiseAbs2().mean()));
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

}  // namespace

Matrix Sample::evenly_thinned(Index rows) const {
  const Vector up_to = running_sum(w) / w.sum();
  Matrix thinned(rows, x.cols());
  for (Index i = 0; i < rows; ++i) {
    const double level = (static_cast<double>(i) + 0.5) / static_cast<double>(rows);
    thinned.row(i) = x.row(std::ranges::lower_bound(up_to, level) - up_to.begin());
  }
  return thinned;
}

CohortModel::CohortModel(const std::vector<Sample>& windows, const CohortOptions& options,
                         const std::vector<Sample>& chosen)
    : options_(options), scale_(pooled_deviations(windows, options.curves)) {
  if (options.given) {
    if (options.given->dim() != scale_.size())
      throw InputError("the components have {} coordinate(s), and the data {}", options.given->dim(), scale_.size());
    components_ = options.given->select(options.given->order());
  } else {
    fit_components(chosen.empty() ? windows : chosen);
  }
  standard_ = rescaled(components_, scale_.cwiseInverse());
}

double CohortModel::kernel_width(const Sample& window) const {
  if (options_.median) return options_.bandwidth * (*options_.median > 0 ? *options_.median : 1);
  constexpr Index most_rows = 64;
  const bool is_thin = window.w.size() <= most_rows && window.w.minCoeff() == window.w.maxCoeff();
  const Matrix rows = scaled(is_thin ? window.x : window.evenly_thinned(most_rows));
  const double median = median_distance(rows, Vector::Ones(rows.rows()));
  return options_.bandwidth * (median > 0 ? median : 1);
}

Snapshots CohortModel::gather(std::span<const Sample> windows) const {
  Snapshots data;
  for (const Sample& window : windows) data.bounds.push_back(data.bounds.back() + window.w.size());
  data.times.setZero(count(windows));
  data.rows = {Vector::Zero(data.bounds.back()), Matrix(data.bounds.back(), scale_.size())};
  for (Index i = 0; i < data.size(); ++i) {
    data.rows.x.middleRows(data.bounds[i], data.length(i)) = scaled(windows[i].x);
    data.rows.w.segment(data.bounds[i], data.length(i)) = windows[i].w;
  }
  return data;
}

void CohortModel::fit_components(const std::vector<Sample>& windows) {
  constexpr Index first_windows = 150;
  constexpr Index most_work = 200'000'000;
  const Index dim = scale_.size();
  Rng rng(options_.seed, "cohort components");
  const Vector floor = Vector::Constant(dim, 1e-4);
  const Vector widths = Vector::NullaryExpr(count(windows), [&](Index i) { return kernel_width(windows[i]); });
  // A wide kernel converges slowly, so most steps see only the first windows. The work of each stage is bounded.
  Components fitted;
  for (const Index size : {std::min(+first_windows, count(windows)), count(windows)}) {
    const Snapshots data = gather(std::span(windows).first(size));
    if (fitted.size() == 0) {
      // Clusters of the first coordinate alone give components that are levels of it, whatever else is measured.
      const Matrix telling = options_.curves ? data.rows.x.rightCols(dim - 1) : Matrix(data.rows.x.leftCols(1));
      fitted = components_of_clusters(data.rows, k_means(telling, data.rows.w, options_.components, rng), floor);
    }
    MmdAlternation fit(data, widths.head(size), fitted,
                       {.ridge = Vector::Constant(1, options_.ridge),
                        .rate = 0.01,
                        .variance_floor = floor,
                        .least_share = 0,
                        .balanced = false});
    const Index step_work = data.rows.x.size() + 20 * dim * dim * dim * size;
    fit.advance(static_cast<int>(std::clamp<Index>(most_work / step_work, 20, 800)));
    fitted = fit.components();
    if (size == count(windows)) break;
  }
  components_ = rescaled(fitted.select(fitted.order()), scale_);
}

Vector CohortModel::weights_of(const Sample& window) const { return reweighed(window, {window}, Matrix::Ones(1, 1)); }

Matrix CohortModel::reweighed(const Sample& window, const std::vector<Sample>& blocks, const Matrix& copies) const {
  const Index k = components_.size();
  const double width = kernel_width(window);
  Discrepancy discrepancy(scale_.size());
  Matrix overlaps;
  discrepancy.component_term(standard_, width, overlaps);
  Matrix crosses(k, count(blocks));  // J is a mean over rows, so each block is needed only once.
  Vector masses(count(blocks));
  Vector cross;
  for (Index b = 0; b < count(blocks); ++b) {
    discrepancy.cross_term(standard_, {scaled(blocks[b].x), blocks[b].w, width}, cross);
    crosses.col(b) = cross;
    masses[b] = blocks[b].w.sum();
  }
  Matrix weights(k, copies.cols());
  for (Index r = 0; r < copies.cols(); ++r) {
    const Vector taken = masses.cwiseProduct(copies.col(r));
    weights.col(r) = mmd_weights(overlaps, crosses * taken / taken.sum(), Vector::Constant(1, options_.ridge),
                                 Vector::Constant(k, 1 / static_cast<double>(k)));
  }
  return weights;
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
