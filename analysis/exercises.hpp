#pragma once

#include "core/model/model.hpp"

// How data without a known truth is divided, so that every method is fitted and scored on the same rows.
namespace driftmix {

/// A fit to `train`, scored on `test`.
struct Exercise {
  Series train;
  Series test;  ///< Its subjects are the groups that standard errors take to be independent.
  FitRequest request;
  Vector unit;  ///< Multiplies the values before distances are taken.
  std::optional<double> left_out_time{};

  /// From and to the form in which it travels to another machine.
  [[nodiscard]] static Exercise load(const Json& saved);
  [[nodiscard]] Json save() const;
};

struct ExerciseDesign {
  Indices fold_of{};             ///< Each row's fold; negative ones are never scored. If empty, folds are drawn.
  std::optional<Index> folds{};  ///< Score only the folds below this.
  Index left_out = 5;            ///< The most inner times to leave out, one by one.
};

/// The folds of some data, and then its left-out times.
class Exercises {
 public:
  /// Throws InputError for data that no method could fit. `request.settings` is not used.
  Exercises(const Series& data, const FitRequest& request, const ExerciseDesign& design = {});

  [[nodiscard]] Index size() const { return count(tests_); }
  [[nodiscard]] Exercise at(Index i) const;
  [[nodiscard]] const Series& rows() const { return rows_; }
  /// Changes with the rows, their division and the request, and with nothing else.
  [[nodiscard]] std::string content() const;

 private:
  struct Test {
    Indices rows;
    std::optional<double> left_out_time{};
  };
  void add_folds(const Indices& fold_of, Index folds);
  void add_left_out_times(const Snapshots& snapshots, Index most);

  Series rows_;
  FitRequest request_;
  Vector unit_;
  std::vector<Test> tests_;
};

}  // namespace driftmix
