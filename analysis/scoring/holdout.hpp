#pragma once

#include "driftmix/assess.hpp"

namespace driftmix {

/// A fit to `train`, scored on `test`.
struct Holdout {
  Series train;
  Series test;  ///< Its subjects are the units that standard errors take to be independent.
  FitRequest request;
  Vector unit;                            ///< Multiplies the values before distances are taken.
  std::optional<double> left_out_time{};  ///< The first of `left_out`.
  Series others{};                        ///< The rows of the other groups, for a method whose groups share components.
  std::vector<LeftOutTime> left_out{};
  bool scores_rows = true;  ///< Each test row gets scores of its own, unless it is forecast.
  std::optional<Index> draws{};
  bool is_charted = false;

  /// From and to the form in which it travels to another machine.
  [[nodiscard]] static Holdout load(const Json& saved);
  [[nodiscard]] Json save() const;
};

[[nodiscard]] Json save_rows(const Series& rows);
[[nodiscard]] Json save_request(const FitRequest& request);

}  // namespace driftmix
