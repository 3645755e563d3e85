#pragma once

#include "analysis/scoring/holdout.hpp"

// How data without a known truth is divided, so that every method is fitted and scored on the same rows.
namespace driftmix {

/// What a published protocol does with a row: fit it, or leave it out between or beyond the fitted times.
enum class RowRole { train, interp, forecast };

/// The most points on either side of a distance.
inline constexpr Index most_draws = 20000;

struct FoldDesign {
  Indices fold_of{};             ///< Each row's fold; negative ones are never scored. If empty, folds are drawn.
  std::optional<Index> folds{};  ///< Score only the folds below this.
  Index left_out = 5;            ///< The most inner times to leave out, one by one.
  std::vector<double> left_out_times{};  ///< In place of `left_out`. Folds are then drawn only if `folds` is set.
  std::vector<RowRole> role_of{};        ///< Each row's role, in place of all of the above.
  std::optional<Index> draws{};          ///< On one side of a distance, and the most rows on the other.
  bool raw_units = false;                ///< Distances among several values are not in units of their deviations.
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
  /// Says where the rows have point masses that the request does not name.
  [[nodiscard]] Notes notes() const;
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
    std::vector<LeftOutTime> left_out{};
    bool scores_rows = true;
  };
  void add_group(const Series& data, const FoldDesign& design);
  void add_folds(const Indices& fold_of, Index folds);
  void add_left_out_times(const Snapshots& snapshots, const Indices& chosen, bool scores_rows);
  void add_roles(const std::vector<RowRole>& role_of);

  Series rows_;
  FitRequest request_;
  Groups groups_;
  std::optional<Index> draws_;
  std::vector<Part> parts_;
  std::vector<Test> tests_;
};

}  // namespace driftmix
