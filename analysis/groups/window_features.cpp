#include "analysis/groups/window_features.hpp"

#include <map>

#include "analysis/groups/ties.hpp"
#include "analysis/groups/trend_misfit.hpp"
#include "core/data/snapshots.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// In deviations of the scores, times the root of their number. The narrowest sees modes, and the widest shifts.
constexpr std::array kernel_widths{0.25, 0.5, 1.0, 2.0, 4.0};

/// Fourier features (Rahimi and Recht, 2007). For one value, a few quantiles do better than many draws.
Matrix fourier_frequencies(Index dim, std::uint64_t seed) {
  constexpr Index quantiles = 8;
  constexpr Index least_draws = 32;
  const Index each = dim == 1 ? quantiles : std::max(least_draws, dim);
  const auto half_normal = [](Index i) {
    return normal_quantile(0.5 + (static_cast<double>(i) + 0.5) / (2 * quantiles));
  };
  Rng rng(seed, "frequencies");
  Matrix frequencies(count(kernel_widths) * each, dim);
  for (Index k = 0; k < count(kernel_widths); ++k) {
    const Matrix standard = dim == 1 ? Matrix(Vector::NullaryExpr(each, half_normal)) : rng.normal_matrix(each, dim);
    frequencies.middleRows(k * each, each) = standard / (kernel_widths[k] * std::sqrt(static_cast<double>(dim)));
  }
  return frequencies;
}

/// Brings far values in to the fences of their snapshot, so that they cannot bend a trend.
Matrix fenced(const Series& sorted) {
  constexpr double reach = 3;
  const Snapshots data = group_automatically(sorted);
  Matrix values = sorted.x;
  for (Index i = 0; i < data.size(); ++i) {
    for (Index j = 0; j < data.dim(); ++j) {
      auto own = values.col(j).segment(data.bounds[i], data.length(i));
      const double low = sample_quantile(own, 0.25);
      const double high = sample_quantile(own, 0.75);
      if (high > low) own = own.cwiseMax(low - reach * (high - low)).cwiseMin(high + reach * (high - low));
    }
  }
  return values;
}

/// The coefficients from `projected`, the weighted sums of some outputs under each basis function.
Matrix trend_coefficients(const SplineDesign& design, const Vector& weights, const Matrix& projected) {
  Matrix gram = design.gram(weights);
  gram.diagonal().array() += 1e-10 * gram.diagonal().mean();
  return solve_symmetric(gram, projected.transpose()).transpose();
}

/// The trend of some zeros and ones, by logistic regression. They are drawn in a little, so that none is certain.
Vector logistic_trend(const SplineDesign& design, const Vector& weights, const Vector& events) {
  constexpr int steps = 8;
  constexpr double doubt = 1e-3;
  const Eigen::ArrayXd aims = doubt + (1 - 2 * doubt) * events.array();
  Eigen::ArrayXd logits = Eigen::ArrayXd::Zero(events.size());
  for (int step = 0; step < steps; ++step) {
    const Eigen::ArrayXd chances = logits.logistic();
    const Eigen::ArrayXd slopes = (chances * (1 - chances)).max(doubt);
    const Vector working = weights.array() * (slopes * logits + aims - chances);
    const Matrix coefficients =
        trend_coefficients(design, weights.array() * slopes, design.project(working.transpose()));
    logits = design.evaluate(coefficients).transpose().array().max(-30).min(30);
  }
  return logits.logistic();
}

}  // namespace

WindowFeatures::WindowFeatures(const GroupDesign& design, bool means_only, std::uint64_t seed)
    : design_(design),
      means_only_(means_only),
      frequencies_(fourier_frequencies(design.rows.dim(), seed)),
      scores_(design.compared) {
  if (design.pooled) {
    take_out_trend(seed);
    return;
  }
  for (const GroupDesign::Window& window : design.windows) {
    for (Index j = 0; j < scores_.cols() && !means_only; ++j) {
      auto own = scores_.col(j).segment(window.begin, window.size());
      own = rank_scores(own, design.rows.w.segment(window.begin, window.size()));
    }
  }
}

void WindowFeatures::take_out_trend(std::uint64_t seed) {
  constexpr Index most_coefficients = 40;
  constexpr Index rows_per_coefficient = 8;
  constexpr Index block_rows = 4096;
  const Series rows(design_.rows.t, design_.compared, design_.rows.w);
  Rng rng(seed, "ties");
  const Index n = rows.size();
  times_ = (rows.t.array() - rows.t[0]) / (rows.t[n - 1] - rows.t[0]);
  std::vector<double> distinct(times_.begin(), times_.end());
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  // With fewer coefficients than times, the trend cannot zigzag between groups that take turns.
  const Index size = std::min({most_coefficients, n / rows_per_coefficient, 7 * count(distinct) / 10});
  basis_ = {static_cast<int>(std::min<Index>(3, count(distinct) - 1)), quantile_knots(to_vector(distinct), size - 4)};

  const SplineDesign all = trend_design(0, n);
  const auto smoothed = [&](const Matrix& values) -> Matrix {
    return all.evaluate(trend_coefficients(all, rows.w, all.project(values.transpose() * rows.w.asDiagonal())))
        .transpose();
  };
  const auto chances = [&](const Vector& events) { return logistic_trend(all, rows.w, events); };
  const Matrix tame = fenced(rows);
  const Matrix location = smoothed(tame);
  const Matrix deviations = (tame - location).cwiseAbs();
  const Matrix scale = smoothed(deviations);
  for (Index j = 0; j < rows.dim(); ++j) {
    scores_.col(j) -= location.col(j);
    if (means_only_) continue;
    const double least_scale = 0.02 * deviations.col(j).mean() + 1e-300;
    const Vector standard = scores_.col(j).cwiseQuotient(scale.col(j).cwiseMax(least_scale));
    const bool constant = rows.x.col(j).minCoeff() == rows.x.col(j).maxCoeff();
    scores_.col(j) = constant ? Vector::Zero(n) : scores_with_ties(rows.with_values({j}), standard, chances, rng);
  }

  Matrix projected = Matrix::Zero(raw_features(0, 1).rows(), basis_.size());
  for (Index begin = 0; begin < n; begin += block_rows) {
    const Index block = std::min(block_rows, n - begin);
    projected +=
        trend_design(begin, block).project(raw_features(begin, block) * rows.w.segment(begin, block).asDiagonal());
  }
  feature_trend_ = trend_coefficients(all, rows.w, projected);

  Matrix marks = Matrix::Zero(n, design_.groups);
  for (Index row = 0; row < n; ++row) marks(row, design_.group_of(row)) = 1;
  misfit_ = trend_misfit(design_, *this, marks - smoothed(marks), basis_.size());
}

SplineDesign WindowFeatures::trend_design(Index begin, Index size) const {
  return {basis_, times_.segment(begin, size)};
}

Index WindowFeatures::kernels() const { return means_only_ ? 1 : count(kernel_widths); }

Matrix WindowFeatures::raw_features(Index begin, Index size) const {
  if (means_only_) return scores_.middleRows(begin, size).transpose();
  const Eigen::ArrayXXf angles = (frequencies_ * scores_.middleRows(begin, size).transpose()).cast<float>();
  const Eigen::ArrayXXf cosines = angles.cos();
  const Eigen::ArrayXXf sines = angles.sin();
  const Index each = angles.rows() / kernels();
  Matrix features(2 * angles.rows(), size);
  for (Index k = 0; k < kernels(); ++k) {
    features.middleRows(2 * k * each, each) = cosines.middleRows(k * each, each).cast<double>();
    features.middleRows((2 * k + 1) * each, each) = sines.middleRows(k * each, each).cast<double>();
  }
  return features;
}

Matrix WindowFeatures::features(const GroupDesign::Window& window) const {
  Matrix features = raw_features(window.begin, window.size());
  if (design_.pooled) features -= trend_design(window.begin, window.size()).evaluate(feature_trend_);
  return features;
}

UnitMeans::UnitMeans(const GroupDesign& design, const GroupDesign::Window& window, const Matrix& columns) {
  std::map<Index, Indices> rows_of;
  for (Index i = 0; i < window.size(); ++i) rows_of[design.unit_of_row[window.begin + i]].push_back(i);
  means.setZero(columns.rows(), count(rows_of));
  for (const auto& [unit, own] : rows_of) {
    double mass = 0;
    for (const Index i : own) {
      means.col(count(units)) += design.rows.w[window.begin + i] * columns.col(i);
      mass += design.rows.w[window.begin + i];
    }
    means.col(count(units)) /= mass;
    units.push_back(unit);
  }
}

}  // namespace driftmix
