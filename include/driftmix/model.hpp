#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "driftmix/data.hpp"
#include "driftmix/estimator.hpp"

// Fitting a model, asking it questions, and saving it. A table of answers starts with their context: the group, if the
// model has groups, and the time.
namespace driftmix {

struct Background;
struct SubjectCurves;

/// A fitted distribution for each context, in the user's units. It is immutable, and cheap to copy.
///
/// What names no group is for a model without any, and throws InputError for one that has some to choose from.
class Model {
 public:
  Model(std::string method, Columns columns, Scaling scaling, Fit fit);
  /// From a model for each of `groups`, all of the same columns.
  Model(Groups groups, const std::vector<Model>& members, SubjectCurves subjects);
  Model(Groups groups, const std::vector<Model>& members);

  /// Throws InputError outside the fitted range of times, unless periodic, `extrapolating` or `forecasting`. So it does
  /// for a covariate that is unknown, or out of range without `extrapolating`. An unknown site stands for all sites.
  [[nodiscard]] DistributionPtr given(const Context& context) const;
  [[nodiscard]] DistributionPtr at(double t) const { return given({t}); }
  /// Whether it answers in this context.
  [[nodiscard]] bool covers(const Context& context) const;
  /// Whether the context lies outside the fitted times, and is not forecast either.
  [[nodiscard]] bool repeats_an_end(const Context& context) const;
  /// For a model that has a covariance: that of the value at this place.
  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& context, Index value = 0) const;
  /// For a model with covariates: the standard error of each value's location, in units of its scale.
  [[nodiscard]] std::optional<Vector> location_errors(const Context& context) const;

  /// The model of only the values at these places, with the others integrated out. It cannot be saved.
  [[nodiscard]] Model of_values(const Indices& kept) const;

  /// A copy whose covariates are as words such as "sex=female" say, whatever a context says.
  [[nodiscard]] Model conditioned(const std::vector<std::string>& words) const;
  /// The same from a cell for each covariate, which is NaN for those that stay as they are.
  [[nodiscard]] Model with_covariates(const Vector& cells) const;
  [[nodiscard]] Model unconditioned() const;
  /// A copy that takes a covariate that it is not told at its median for the time, or at its commonest level.
  [[nodiscard]] Model with_usual_covariates() const;
  /// The cells that `conditioned` has set, with NaN for the others.
  [[nodiscard]] Vector fixed_covariates() const;
  /// The context with a cell for every covariate. Throws InputError if one is unknown.
  [[nodiscard]] Context filled(Context context) const;
  /// Whether a filled context is at a site that was neither fitted nor adapted to.
  [[nodiscard]] bool is_new_site(const Context& context) const;
  [[nodiscard]] const Background& background(std::optional<Index> group = {}) const { return *part(group).background; }
  [[nodiscard]] Model with_background(Background background, Index group = 0) const;
  /// A copy whose site has these levels too.
  [[nodiscard]] Model with_sites(const std::vector<std::string>& names) const;

  /// Whether it has learnt how points move.
  [[nodiscard]] bool has_velocity(std::optional<Index> group = {}) const;
  /// A row for each of `x`, in values per unit of time. Throws InputError unless `has_velocity`.
  [[nodiscard]] Matrix velocity(const Context& context, const MatrixView& x) const;

  /// One value per row of `points`, each in its own context. A censored row's density is the probability of its range,
  /// and a missing cell is integrated out.
  using Evaluator = Vector (Distribution::*)(const MatrixView&) const;
  [[nodiscard]] Vector evaluate(const Series& points, Evaluator what) const;
  /// The same for any answer of `columns` numbers for each row.
  using Answer = std::function<Matrix(const Distribution&, const Series& rows)>;
  [[nodiscard]] Matrix evaluate(const Series& points, Index columns, const Answer& answer) const;
  /// The same for rows of `x` that have only a time.
  [[nodiscard]] Vector logpdf(const Vector& t, const Matrix& x) const;
  [[nodiscard]] Vector pdf(const Vector& t, const Matrix& x) const;
  [[nodiscard]] Vector cdf(const Vector& t, const Matrix& x) const;

  /// The mixture's components and their weights. Throws InputError unless `has_components`.
  [[nodiscard]] std::vector<GaussianGroup> components(const Context& context) const;
  [[nodiscard]] std::vector<GaussianGroup> components(double t) const { return components(Context{t}); }
  [[nodiscard]] Vector weights(const Context& context) const;
  [[nodiscard]] Vector weights(double t) const { return weights(Context{t}); }
  [[nodiscard]] bool has_components() const { return process().has_components(); }

  [[nodiscard]] const Groups& groups() const { return groups_; }
  /// The model of one group and of its subjects. Throws InputError if there is no such group.
  [[nodiscard]] Model only(const std::string& group) const;
  [[nodiscard]] Model member(Index group) const;
  /// The column of groups, also in a model of `only` one of them.
  [[nodiscard]] const std::string& group_column() const { return group_column_; }
  [[nodiscard]] const SubjectCurves& subjects() const { return *subjects_; }

  /// A copy that answers outside the fitted range too, with the distribution at the nearer end.
  [[nodiscard]] Model extrapolating() const;
  /// A copy that continues what it has learnt after the last time. Throws InputError unless it `can_forecast`.
  [[nodiscard]] Model forecasting() const;
  [[nodiscard]] bool can_forecast() const;
  [[nodiscard]] bool is_forecasting() const { return parts_[0].forecast; }
  /// A copy whose process is wrapped, as for bounds, and whose range of times may be one cycle.
  [[nodiscard]] Model wrapped(bool periodic) const;
  [[nodiscard]] bool is_wrapped() const { return part().wrapped; }
  [[nodiscard]] bool is_periodic() const { return parts_[0].periodic; }

  [[nodiscard]] Index dim() const { return parts_[0].scaling.centre.size(); }
  [[nodiscard]] const std::string& method() const { return method_; }
  [[nodiscard]] const Columns& columns() const { return columns_; }
  [[nodiscard]] const Scaling& scaling(std::optional<Index> group = {}) const { return part(group).scaling; }
  [[nodiscard]] const FitReport& report(std::optional<Index> group = {}) const { return part(group).fit.report; }
  [[nodiscard]] const Process& process() const { return *part().fit.process; }

 private:
  /// What is fitted to one group.
  struct Part {
    Scaling scaling;
    Fit fit;
    std::shared_ptr<const Background> background;
    bool extrapolate = false;
    bool forecast = false;
    bool wrapped = false;
    bool periodic = false;
  };
  [[nodiscard]] const Part& part(std::optional<Index> group = {}) const;
  [[nodiscard]] bool covers_time(const Context& context) const;
  /// The first covariate of a filled context that lies outside the fitted rows.
  [[nodiscard]] std::optional<Index> covariate_outside(const Context& context) const;
  [[nodiscard]] Context with_standard_covariates(const Context& context) const;
  [[nodiscard]] Context standard(const Context& asked) const;
  /// Throws InputError if a forecast piles up on a bound that was only inferred, and so may not be there.
  void check_forecast(const Context& asked, const Context& placed) const;

  std::string method_;
  Columns columns_;
  Groups groups_;
  std::string group_column_;
  std::vector<Part> parts_;
  Vector fixed_{};
  bool takes_usual_ = false;
  std::shared_ptr<const SubjectCurves> subjects_;
};

/// Fits `method` to `data`, inside the wrappers that `request` calls for. Throws InputError for bad options and for
/// data that has no density.
[[nodiscard]] Model fit(const Method& method, const Series& data, const FitRequest& request = {},
                        Notes* notes = nullptr);

/// Fits a distribution to each of the groups of `data`, or to all of it. If the method has fixed components, the groups
/// share them, and each subject gets a curve of their weights.
[[nodiscard]] Model fit(const Method& method, const Observations& data, const FitRequest& request, Notes& notes);

/// What the fit chose, and why it stopped.
[[nodiscard]] Notes choices_of(const Model& model);

/// The same model, which also knows the new sites of `data`. Each gets the level, the slope over time and the spread
/// that are likeliest under the differences among the fitted sites. Rows of sites that it knows are left out. Throws
/// InputError unless the model has sites, and `data` a new one.
[[nodiscard]] Model adapt(const Model& model, const Observations& data, Notes& notes);

/// Throws InputError in place of replacing a file that is no model.
void save_model(const Model& model, const std::filesystem::path& path);
[[nodiscard]] Model load_model(const std::filesystem::path& path);

/// The context, then the values. Each group has its own random stream.
[[nodiscard]] Frame sample_table(const Model& model, const Vector& times, Index n, std::uint64_t seed);
/// The context, `value` if there are several, `p` and `quantile`. With a `level`, then `lower` and `upper`, from the
/// covariance of the fit.
[[nodiscard]] Frame quantile_table(const Model& model, const Vector& times, const Vector& p,
                                   std::optional<double> level = {});
/// The same for a further visit of each subject of `history`, given its rows, after a first column of the subjects. A
/// subject keeps its last covariates, but for those that the model has been told.
[[nodiscard]] Frame next_visit_table(const Model& model, const Observations& history, const Vector& times,
                                     const Vector& p);
/// Any group, `value`, `term`, `level`, `aspect`, `estimate`, `lower` and `upper`. Throws InputError without
/// covariates.
[[nodiscard]] Frame effect_table(const Model& model, double level = 0.95);
/// The context, `L`, `M`, `S` and `worst_z_error`. Throws InputError where no such numbers come near the model.
[[nodiscard]] Frame lms_table(const Model& model, const Vector& times);
/// The context, then a column for each component.
[[nodiscard]] Frame weight_table(const Model& model, const Vector& times);
/// A row for each context, component and value: the `weight`, the `mean` and a column of the covariance.
[[nodiscard]] Frame component_table(const Model& model, const Vector& times);
/// The weights of the subjects with these `names`, or of all, at those of `times` that each was followed through.
[[nodiscard]] Frame subject_weight_table(const Model& model, const Vector& times,
                                         const std::vector<std::string>& names);

/// The points at which to evaluate `model`, from the columns of its names, with each row's group if it has groups.
[[nodiscard]] Observations read_points(const Table& table, const Model& model, ColumnChoice choice, Notes& notes);

/// One result for each row, in its own context. `what` is "density", "logpdf", "cdf", "z" or "z-extended". Of several
/// values, the z-score is that of the row's region of highest density.
[[nodiscard]] Vector evaluate(const Model& model, const Series& points, const std::string& what);

/// For points that are only contexts: each row of `table` once for each of `p`, with `p` and `quantile`.
[[nodiscard]] Frame quantile_table(const Model& model, const Table& table, const Observations& points, const Vector& p,
                                   std::optional<double> level = {});
/// Each row `n` times, with a draw of the values.
[[nodiscard]] Frame sample_table(const Model& model, const Table& table, const Observations& points, Index n,
                                 std::uint64_t seed);

/// One result for each row, given its subject's rows at earlier times. `what` is "density", "logpdf", "cdf" or "z".
/// Throws InputError unless the model has its tracking.
[[nodiscard]] Vector evaluate_given_history(const Model& model, const Series& points, const std::string& what);

/// A row for each of `points`, in its own context.
[[nodiscard]] Matrix velocities(const Model& model, const Series& points);

/// Where the velocity takes the rows of `x` from their context to the time `to`, which may be earlier.
[[nodiscard]] Matrix carry(const Model& model, const Context& from, const Matrix& x, double to);

}  // namespace driftmix
