#include "core/regression/imputation.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The few other values whose residuals go most closely with those of value `j`.
Indices partners_of(Index j, const Matrix& x, const std::vector<RegressedValue>& values) {
  constexpr Index most_partners = 5;
  Matrix residuals = Matrix::NullaryExpr(x.rows(), x.cols(), [&](Index i, Index k) {
    return std::tanh(values[k].predictors().at(i).residual(x(i, k)) / 3);
  });
  residuals.colwise().normalize();
  const Vector closeness = (residuals.transpose() * residuals.col(j)).cwiseAbs();
  Indices others = indices_where(x.cols(), [&](Index k) { return k != j; });
  std::ranges::stable_sort(others, {}, [&](Index k) { return -closeness[k]; });
  others.resize(std::min(count(others), most_partners));
  return others;
}

Regression regression_on(const FitTask& task, const Matrix& partners) {
  Series rows = task.rows;
  CovariateColumns covariates = task.request.columns.covariates;
  rows.covariates.conservativeResize(rows.size(), count(covariates) + partners.cols());
  for (const auto& partner : partners.colwise()) {
    const Extent extent{partner.minCoeff(), partner.maxCoeff()};
    rows.covariates.col(count(covariates)) = partner.unaryExpr([&](double x) { return extent.standardise(x); });
    covariates.push_back({});
  }
  return Regression(rows, covariates);
}

}  // namespace

Matrix imputed(const FitTask& task, const std::vector<RegressedValue>& values) {
  constexpr Index most_rounds = 4;
  Rng seeds(task.request.seed, "imputation");
  Matrix x(task.rows.size(), count(values));
  for (Index j = 0; j < x.cols(); ++j) x.col(j) = values[j].fit.completed(values[j].standard.cells, seeds.bits());
  if (x.cols() == 1) return x;

  const Indices open = indices_where(x.cols(), [&](Index j) { return !values[j].is_exact(); });
  for (Index round = 0; round < (count(open) > 1 ? most_rounds : 1); ++round) {
    for (const Index j : open) {
      const RegressedValue& value = values[j];
      const Regression regression = regression_on(task, x(Eigen::indexing::all, partners_of(j, x, values)));
      const DistributionalFit fit = value.regressed(regression, Thoroughness::rough);
      x.col(j) = fit.completed(value.standard.cells, seeds.bits());
    }
  }
  return x;
}

}  // namespace driftmix
