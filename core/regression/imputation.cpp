#include "core/regression/imputation.hpp"

#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"
#include "core/regression/copula_fit.hpp"

namespace driftmix {

Matrix imputed(const FitTask& task, const std::vector<RegressedValue>& values) {
  if (values.size() == 1)
    return values[0].fit.completed(values[0].standard.cells, Rng(task.request.seed, "imputation").bits());
  const Index n = task.rows.size();
  Matrix x =
      Matrix::NullaryExpr(n, count(values), [&](Index row, Index j) { return values[j].standard.cells[row].low; });
  if (std::ranges::all_of(values, &RegressedValue::is_exact)) return x;

  ScoreCells scores(n, x.cols());
  parallel_for(x.cols(), [&](Index j) {
    const CellLikelihood likelihood(values[j].fit.tails);
    for (Index row = 0; row < n; ++row) {
      const auto score = [&](double end) { return likelihood.normal_score(values[j].predictors().at(row), end); };
      const auto [low, high] = values[j].standard.cells[row];
      const double first = score(low);
      scores.set(row, j, {first, low == high ? first : score(high)});
    }
  });
  const Matrix drawn = fit_copula(scores, task.rows, task.request.seed).completed;
  parallel_for(x.cols(), [&](Index j) {
    const CellLikelihood likelihood(values[j].fit.tails);
    for (Index row = 0; row < n; ++row) {
      constexpr double margin = 1e-9;
      const Interval range = scores.at(row, j);
      const double level = normal_mass({range.low, drawn(row, j)}) / std::max(normal_mass(range), 1e-300);
      x(row, j) = likelihood.quantile(values[j].predictors().at(row), values[j].standard.cells[row],
                                      std::clamp(level, margin, 1 - margin));
    }
  });
  return x;
}

}  // namespace driftmix
