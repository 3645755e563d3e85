#pragma once

#include "driftmix/method.hpp"

// What the files of the contract share.
namespace driftmix {

/// A method under test on one set of example rows, and the checks that it has had.
struct ContractChecker {
  const Method& method;
  FitRequest request;
  Series data;
  std::vector<ContractCheck>& checks;

  /// Records the `error`, or why there is none.
  void check(const std::string& name, double tolerance, const std::function<double()>& error) const;
  /// Records whether `fit` gives a model with a finite density at `rows`, and whether that reloads exactly. The names
  /// of those checks end in `setting`.
  [[nodiscard]] std::optional<Model> fitted(const std::string& setting, const Series& rows,
                                            const std::function<Model()>& fit) const;
};

/// The largest size of an entry, or NaN.
[[nodiscard]] double largest_error(const Matrix& differences);
/// The largest difference in log density at `rows`.
[[nodiscard]] double model_gap(const Model& one, const Model& other, const Series& rows);

/// Bounds, periods, subjects, groups and row weights.
void check_facts_of_data(const ContractChecker& checker);

}  // namespace driftmix
