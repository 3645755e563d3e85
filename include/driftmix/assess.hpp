#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "driftmix/model.hpp"

// How far a fit, a method or a difference between groups can be trusted. Where rows have groups, those form the first
// column of a table.
namespace driftmix {

struct HeldOutScores;
struct Holdout;

/// The tables `calibration`, `moments` and `worm`, for all rows, by stretch of time, by group, by covariate and by
/// value.
[[nodiscard]] ResultFolder diagnose(const Model& model, const Series& data, std::uint64_t seed, Notes& notes);

struct BootstrapOptions {
  Index replicates = 100;
  /// Rows that depend on each other are resampled together: those within a stretch of time of this width, or this many
  /// consecutive rows of one time.
  std::optional<double> block_width{};
  Index block_rows = 1;
  bool prefers_covariance = false;  ///< Quantiles then need no refits, if the fit has a covariance.
  bool shows_progress = false;
};

/// Where to give bands or a region: at some times, or at some points.
struct UncertaintyQuery {
  Vector at{};
  Vector p{};                      ///< With `at`, asks for the bands of these quantiles in place of the weights'.
  std::optional<Series> points{};  ///< Asks for the bands of the density, or whether a region holds each.
  double level = 0.95;
  Labels groups{};                   ///< Of the points, for data that has groups.
  std::vector<std::string> given{};  ///< Covariates, as `Model::conditioned` takes them.
};

/// Pointwise bands, as the time, what is estimated, `lower` and `upper`. Throws InputError unless `query` has either
/// times or points. Components that groups share are held fixed in the refits.
[[nodiscard]] Frame bands(const Method& method, const Observations& data, const FitRequest& request,
                          const UncertaintyQuery& query, const BootstrapOptions& options, Notes& notes);

/// A split-conformal region: its intervals at each time as `lower` and `upper`, or the points with `inside`.
[[nodiscard]] Frame region(const Method& method, const Observations& data, const FitRequest& request,
                           const UncertaintyQuery& query, Notes& notes);

struct ContrastQuery {
  Vector at{};  ///< If empty, some even times that all groups cover.
  Vector p{};
  double level = 0.95;
  std::vector<std::string> given{};  ///< Covariates that it leaves out are taken at what is usual in all rows.
  BootstrapOptions bootstrap{.prefers_covariance = true};
};

/// The difference of the quantiles of one value between each two groups, as `group`, `other`, the time, `p`,
/// `difference`, `lower` and `upper`. Each group is fitted on its own, and the limits combine those of the two
/// quantiles (Zou and Donner, 2008). Throws InputError unless there are 2 to 100 groups and one value.
[[nodiscard]] Frame contrast(const Method& method, const Observations& data, const FitRequest& request,
                             const ContrastQuery& query, Notes& notes);

struct GroupTestOptions {
  Index permutations = 1999;
  std::uint64_t seed = 1;
  std::optional<double> window{};  ///< The width of the windows, in the units of time.
  bool means_only = false;         ///< The same test of the means alone, for comparison.
};

/// The columns `scope`, `t`, `statistic`, `p` and `p_adjusted`: the overall test, and then one for each time. Several
/// values then have one each, and name it in a further column `value`. It uses
/// the `groups` of `data`, and its `subjects` and `strata` if it has them. Row weights count only within a subject.
/// Throws InputError unless there are 2 to 100 groups that share some stretch of time.
[[nodiscard]] Frame test_groups(const Observations& data, const GroupTestOptions& options, Notes& notes);

/// Test rows at a time at which nothing was fitted.
struct LeftOutTime {
  double time;
  bool forecast;  ///< It lies beyond the fitted times.
  Indices rows;
};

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

/// A method under the name by which tables list it.
struct Contender {
  std::string label;
  Method method;
  Settings settings{};
  /// Fits and scores one holdout somewhere else, if it is set. Any thread may call it.
  std::function<HeldOutScores(const Holdout&)> score_elsewhere{};
};

struct Comparison {
  Frame ranking;      ///< One row per method, the best first.
  Frame calibration;  ///< Per method, the share of held-out rows under each nominal level.
  Frame left_out;     ///< Per method, the Wasserstein distance at each time that was left out.
  Index failed = 0;
  Index dim = 1;
  std::uint64_t seed = 1;
  Frame by_group{};  ///< The ranking within each group, if there are groups.
  Frame centiles{};  ///< Each method's in the first holdout, and without a method, the rows' own.

  /// `data` names what was compared, and `build` is the provenance of the program.
  [[nodiscard]] ResultFolder folder(const std::string& data, const Json& build) const;
};

/// Scores methods where no truth is known, all on the same holdouts and over the rows of all groups; docs/fitting.md
/// has the method. A method that fails gets a row with its reason.
[[nodiscard]] Comparison compare_methods(const std::vector<Contender>& contenders, const CrossValidation& holdouts);

}  // namespace driftmix
