#pragma once

#include "core/model/model.hpp"

// How data without a known truth is divided, so that every method is fitted and scored on the same rows.
namespace driftmix {

/// A fit to `train`, scored on `test`.
struct Holdout {
  Series train;
  Series test;  ///< Its subjects are the units that standard errors take to be independent.
  FitRequest request;
  Vector unit;  ///< Multiplies the values before distances are taken.
  std::optional<double> left_out_time{};
  Series others{};  ///< The rows of the other groups, for a method whose groups share components.

  /// From and to the form in which it travels to another machine.
  [[nodiscard]] static Holdout load(const Json& saved);
  [[nodiscard]] Json save() const;
};

struct FoldDesign {
  Indices fold_of{};             ///< Each row's fold; negative ones are never scored. If empty, folds are drawn.
  std::optional<Index> folds{};  ///< Score only the folds below this.
  Index left_out = 5;            ///< The most inner times to leave out, one by one.
};

/// For each group of some data, its folds and then its left-out times.
class CrossValidation {
 public:
  /// The rows of `data` have their places among `groups`. Throws InputError for data that no method could fit.
  /// `request.settings` is not used.
  CrossValidation(const Series& data, FitRequest request, const FoldDesign& design = {}, Groups groups = {});

  [[nodiscard]] Index size() const { return count(tests_); }
  [[nodiscard]] Holdout at(Index i) const;
  [[nodiscard]] Index group_of(Index i) const { return tests_.at(i).group; }
  [[nodiscard]] const Groups& groups() const { return groups_; }
  [[nodiscard]] const FitRequest& request() const { return request_; }
  /// Group after group.
  [[nodiscard]] const Series& rows() const { return rows_; }
  /// Changes with the rows, their division and the request, and with nothing else.
  [[nodiscard]] std::string content() const;

 private:
  struct Part {
    Series rows;
    Vector unit;
    Index first;  ///< Where its rows begin among those of all groups.
  };
  struct Test {
    Index group;
    Indices rows;  ///< Among those of the group.
    std::optional<double> left_out_time{};
  };
  void add_group(const Series& data, const FoldDesign& design);
  void add_folds(const Indices& fold_of, Index folds);
  void add_left_out_times(const Series& rows, const Snapshots& snapshots, Index most);

  Series rows_;
  FitRequest request_;
  Groups groups_;
  std::vector<Part> parts_;
  std::vector<Test> tests_;
};

}  // namespace driftmix
