#include "methods/smooth/location_scale.hpp"

#include "core/base/parallel.hpp"
#include "core/math/penalised_spline.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

constexpr Index most_spline_times = 400;
constexpr Index most_knots = 36;
constexpr Index rows_per_knot = 6;
constexpr int most_cycles = 25;
constexpr double settled_gain = 2e-4;  // Per row.

/// The widths of the mixture: close together where rows are, and then far apart, out to a million.
const Vector widths = to_vector({0.5, 0.7, 1, 1.4, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e5, 1e6});

/// Rows that each width is given beforehand. Their decay makes the far tails like Student's with two degrees of
/// freedom.
Vector prior_rows() { return widths.cwiseMax(1).array().square().inverse(); }

class LocationScaleEm {
 public:
  LocationScaleEm(const Series& sorted, double penalty, const Vector& variance_floor)
      : data_(group_by_count(sorted, most_spline_times)),
        spline_(
            PenalisedSpline::over(data_.times, std::min(most_knots, sorted.size() / rows_per_knot), data_.masses())),
        penalty_(penalty),
        floor_(variance_floor),
        fit_{{spline_.basis(), Matrix(dim(), spline_.basis().size())},
             {spline_.basis(), Matrix::Zero(dim(), spline_.basis().size())},
             {}},
        location_(data_.size(), dim()),
        log_scale_(Matrix::Zero(data_.size(), dim())),
        correlation_(Matrix::Identity(dim(), dim())),
        shares_(prior_rows() / prior_rows().sum()) {
    // Medians of a few windows make a start that no far row can move.
    const Snapshots windows = group_automatically(sorted);
    Matrix medians(dim(), windows.size());
    for (Index i = 0; i < windows.size(); ++i) {
      for (Index j = 0; j < dim(); ++j) medians(j, i) = sample_quantile(windows.x(i).col(j), 0.5);
    }
    for (Index i = 0; i < data_.size(); ++i) location_.row(i) = interpolate(windows.times, medians, data_.times[i]);
  }

  LocationScaleFit run() {
    double before = expect();
    for (int cycle = 0; cycle < most_cycles; ++cycle) {
      throw_if_cancelled();
      for (Index j = 0; j < dim(); ++j) refit_coordinate(j);
      refit_correlation();
      const double after = expect();
      if (cycle > 2 && std::abs(after - before) < settled_gain) break;
      before = after;
    }
    for (Index k = 0; k < widths.size(); ++k)
      fit_.residual.push_back(gaussian(shares_[k], Vector::Zero(dim()), widths[k] * widths[k] * correlation_));
    return fit_;
  }

 private:
  [[nodiscard]] Index dim() const { return data_.dim(); }

  [[nodiscard]] Matrix residuals() const {
    Matrix z(data_.rows.size(), dim());
    for (Index i = 0; i < data_.size(); ++i) {
      const Vector precision = (-log_scale_.row(i)).array().exp();
      z.middleRows(data_.bounds[i], data_.length(i)) =
          (data_.x(i).rowwise() - location_.row(i)) * precision.asDiagonal();
    }
    return z;
  }

  /// Gives each row its expected precision, and refits the widths' shares. Returns the mean log likelihood.
  double expect() {
    const Series& rows = data_.rows;
    const Whitener whitener(correlation_);
    const Vector origin = Vector::Zero(dim());
    Vector squares(rows.size());
    simd::mahalanobis(residuals(), origin.data(), whitener.root, whitener.diagonal, squares.data());
    Matrix odds(rows.size(), widths.size());
    for (Index k = 0; k < widths.size(); ++k) {
      const double level = std::log(shares_[k]) - static_cast<double>(dim()) * std::log(widths[k]);
      odds.col(k) = level - squares.array() / (2 * widths[k] * widths[k]);
    }
    Vector totals(rows.size());
    double likelihood = simd::normalise_rows(odds, rows.w.data(), totals.data());
    precisions_ = odds * widths.cwiseAbs2().cwiseInverse();
    shares_ = odds.colwise().sum().transpose() + prior_rows();
    shares_ /= shares_.sum();
    for (Index i = 0; i < data_.size(); ++i) likelihood -= data_.w(i).sum() * log_scale_.row(i).sum();
    return likelihood / rows.w.sum() + whitener.log_normaliser;
  }

  void refit_coordinate(Index j) {
    constexpr double longest_step = 2;
    const Index m = data_.size();
    const Eigen::ArrayXd mass = data_.masses();
    Eigen::ArrayXd pull(m);
    Eigen::ArrayXd mean(m);
    Eigen::ArrayXd variance(m);
    for (Index i = 0; i < m; ++i) {
      const auto own = precisions_.segment(data_.bounds[i], data_.length(i));
      const auto x = data_.rows.x.col(j).segment(data_.bounds[i], data_.length(i));
      pull[i] = own.sum() + 1e-300;
      mean[i] = own.dot(x) / pull[i];
      variance[i] = (own.array() * (x.array() - mean[i]).square()).sum() / pull[i];
    }
    const Eigen::ArrayXd precision = (-2 * log_scale_.col(j)).array().exp();
    fit_.location.coefficients.row(j) = spline_.fit(mean, pull * precision, penalty_);
    location_.col(j) = spline_.values(fit_.location.coefficients.row(j));

    const Eigen::ArrayXd squares =
        (pull / mass * (variance + (mean - location_.col(j).array()).square())).max(floor_[j]);
    const Eigen::ArrayXd working = log_scale_.col(j).array() + ((squares * precision - 1) / 2).min(longest_step);
    fit_.log_scale.coefficients.row(j) =
        spline_.fit(working, 2 * mass, penalty_).cwiseMax(std::log(floor_[j]) / 2).cwiseMin(30);
    log_scale_.col(j) = spline_.values(fit_.log_scale.coefficients.row(j));
  }

  /// It is shrunk towards none by a row for each dimension, so that it is always regular.
  void refit_correlation() {
    const Matrix z = residuals();
    Matrix scatter = z.transpose() * precisions_.asDiagonal() * z;
    scatter.diagonal().array() += scatter.diagonal().array() * static_cast<double>(dim()) / data_.rows.w.sum() + 1e-9;
    const Vector unit = scatter.diagonal().cwiseSqrt().cwiseInverse();
    correlation_ = unit.asDiagonal() * scatter * unit.asDiagonal();
  }

  Snapshots data_;
  PenalisedSpline spline_;
  double penalty_;
  Vector floor_;
  LocationScaleFit fit_;
  Matrix location_;  ///< A row for each time, as has `log_scale_`.
  Matrix log_scale_;
  Matrix correlation_;
  Vector shares_;
  Vector precisions_;  ///< Each row's weight times the expected inverse square of its width.
};

}  // namespace

Matrix LocationScaleFit::standardise(const Series& rows) const {
  const SplineDesign design(location.basis, rows.t);
  const Matrix scales = design.evaluate(log_scale.coefficients).transpose().array().exp();
  return (rows.x - design.evaluate(location.coefficients).transpose()).cwiseQuotient(scales);
}

LocationScaleFit fit_location_scale(const Series& sorted, double penalty, const Vector& variance_floor) {
  return LocationScaleEm(sorted, penalty, variance_floor).run();
}

}  // namespace driftmix
