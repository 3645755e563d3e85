#pragma once

#include "core/regression/copula_fit.hpp"
#include "core/wrappers/joined.hpp"
#include "driftmix/estimator.hpp"

namespace driftmix {

/// Several values, each with a margin of its own, and the copula of their normal scores. The time and the size of its
/// model grow with the number of values, and no row needs all of them.
class Panel {
 public:
  /// Each margin starts as the regression alone. `task` must outlive this.
  explicit Panel(const FitTask& task);

  [[nodiscard]] const CopulaFit& dependence() const { return dependence_; }
  /// The task's rows with the completed scores for their values, and nothing else in their contexts but the time.
  [[nodiscard]] Series score_rows() const;

  /// Fits the margins again with `inside`, where the scores show a shape that the regression lacks. Returns how many.
  Index reshape(const Estimator& inside);

  /// With a share for another process of the scores beside the copula, if one is given.
  [[nodiscard]] Fit fit(ProcessPtr other = nullptr, double share = 0) const;

 private:
  struct Margin {
    Estimator inside;
    Fit fit{};
    Vector drawn{};  ///< Its missing cells, if the rows that have it are unlike those that lack it.
  };

  /// Fits these margins, and then the copula.
  void refit(const Indices& values);
  void fit_margin(Index j);
  [[nodiscard]] Indices missing_rows(Index j) const;
  [[nodiscard]] bool is_missing_by_other_values(Index j) const;
  [[nodiscard]] bool is_misshapen(Index j) const;

  const FitTask& task_;
  std::vector<Margin> margins_;
  ScoreCells cells_;
  CopulaFit dependence_;
};

}  // namespace driftmix
