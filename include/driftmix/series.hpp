#pragma once

#include <cmath>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "driftmix/base.hpp"

// Rows of contexts and values, their bounds, their snapshots and their standard units.
namespace driftmix {

class Rng;
struct SiteEffect;

struct CovariateColumn {
  enum class Kind { number, category, site };

  std::string name;
  Kind kind = Kind::number;
  std::vector<std::string> levels{};

  bool operator==(const CovariateColumn&) const = default;
  [[nodiscard]] bool is_number() const { return kind == Kind::number; }
  [[nodiscard]] bool is_site() const { return kind == Kind::site; }
  /// The cell for a user's word. Throws InputError unless it is a number, one of a category's levels, or any site.
  [[nodiscard]] double cell_of(const std::string& word) const;
  [[nodiscard]] std::string word_of(double cell) const;
};

using CovariateColumns = std::vector<CovariateColumn>;
/// By the value's name.
using SiteEffects = std::map<std::string, SiteEffect>;

inline constexpr Index max_dim = 256;

/// What a distribution depends on.
struct Context {
  double t = 0;
  std::optional<Index> group{};  ///< A place among a model's groups. A model without groups needs none.
  double ahead = 0;     ///< How far past `t`, the last fitted time, to forecast. A process that cannot ignores it.
  Vector covariates{};  ///< A cell for each of the model's. Those that are NaN, or absent, are the model's to fill.
  std::shared_ptr<const SiteEffects> site_effects{};  ///< What is known of a site that was not fitted.

  /// The same context at another time.
  [[nodiscard]] Context at(double time) const { return {time, group, ahead, covariates, site_effects}; }
};

/// A count stands for that many repeated rows. Relative weights only say how rows compare.
enum class WeightKind { counts, relative };

/// How rows depend on one another. It is a fact about the design.
enum class Dependence {
  none,
  series,              ///< They follow one thing through time. In a fit, stretches of that serve as subjects.
  subjects,            ///< Within each subject.
  subjects_who_leave,  ///< The same, where who is still seen depends on the earlier values.
};

/// How a value was observed. The number of a censored cell is its limit, and that of a missing one only stands in.
enum class CellKind : char { exact, below, at_most, above, at_least, missing };
using CellKinds = Eigen::Matrix<CellKind, Eigen::Dynamic, Eigen::Dynamic>;

/// Rows of a context, `dim()` values and a weight.
struct Series {
  Vector t;
  Matrix x;
  Vector w;
  Indices subject{};  ///< Rows with the same number are dependent, and stay together. It may be empty.
  Indices group{};    ///< That of each row's context. It may be empty.
  std::optional<WeightKind> weight_kind{};  ///< A fit decides it, where the caller has not.
  Matrix covariates{};                      ///< Those of each row's context. It may be empty.
  CellKinds cells{};                        ///< One for each of `x`. It may be empty if all are exact.
  std::optional<Dependence> dependence{};   ///< A fit decides it, where the caller has not.

  Series() = default;
  /// Empty `weights` are all one. Throws InputError if the sizes differ.
  Series(Vector times, Matrix values, Vector weights = {});

  [[nodiscard]] Index size() const { return t.size(); }
  [[nodiscard]] Index dim() const { return x.cols(); }
  [[nodiscard]] bool has_subjects() const { return !subject.empty(); }
  [[nodiscard]] bool has_covariates() const { return covariates.cols() > 0; }
  [[nodiscard]] CellKind cell(Index row, Index j) const { return cells.size() > 0 ? cells(row, j) : CellKind::exact; }
  [[nodiscard]] bool is_exact(Index row) const;
  [[nodiscard]] bool is_exact() const;
  [[nodiscard]] bool lacks_a_value(Index row) const;
  /// The rows that lack no value.
  [[nodiscard]] Indices complete_rows() const;
  /// As stated, or else whether all weights are whole numbers.
  [[nodiscard]] bool has_counts() const;
  [[nodiscard]] Context context(Index row) const;
  [[nodiscard]] Series select(const Indices& rows) const;
  /// The same rows with only these values.
  [[nodiscard]] Series with_values(const Indices& kept) const;
  /// The rows by time, then values, then all else: one order, however they arrived.
  [[nodiscard]] Series sorted() const;
  /// Every so-manyth row, by the least step that leaves at most `most_rows`.
  [[nodiscard]] Series thinned_to(Index most_rows) const;
};

/// The values that a coordinate can take, ends included.
struct Interval {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;

  bool operator==(const Interval&) const = default;
  [[nodiscard]] bool is_bounded() const { return std::isfinite(low) || std::isfinite(high); }
  [[nodiscard]] std::string text() const;
  [[nodiscard]] bool has_on_an_end(const VectorView& values) const;
};

/// An interval for each coordinate, where the user has given one. It may be empty.
using GivenSupport = std::vector<std::optional<Interval>>;
using Support = std::vector<Interval>;

/// The bounds that a row lies on: for each coordinate, 'l' on the lower, 'h' on the higher, and '.' elsewhere.
using Face = std::string;

/// Where a data set has point masses. On those, `logpdf` is a log probability, so the scores of two fits can be
/// compared only if both are told the same.
struct Measure {
  GivenSupport support;
  std::vector<Face> faces;  ///< Each gets some mass, even where the fitted rows have none on it.
};

/// The values that a count or an ordered score can take: even steps between two ends, which may be infinite.
struct Lattice {
  double per_unit = 1;  ///< A power of ten. The next two are whole numbers of such parts, so that values are exact.
  double origin = 0;
  double step = 1;
  Interval ends{};

  /// The widest steps that hold all cells of value `j`. Without `given` ends, none is below zero if no cell is, and
  /// there is a floor or a ceiling where the rows press against one. Throws InputError if the cells have no steps.
  [[nodiscard]] static Lattice of(const Series& rows, Index j, const std::string& name, std::optional<Interval> given);

  [[nodiscard]] double spacing() const { return step / per_unit; }
  /// The nearest step, which may lie beyond the ends.
  [[nodiscard]] double nearest(double x) const { return value(place(x)); }
  [[nodiscard]] bool holds(double x) const;
  /// The last step that is not above `x`, which may lie beyond the ends.
  [[nodiscard]] double at_most(double x) const;
  /// The range of an underlying value that rounds to this cell. It is open at the ends.
  [[nodiscard]] Interval range_of(double x, CellKind cell = CellKind::exact) const;

 private:
  [[nodiscard]] double place(double x) const { return std::round((x * per_unit - origin) / step); }
  [[nodiscard]] double value(double at) const { return (origin + at * step) / per_unit; }
};

/// By the value's name.
using Lattices = std::map<std::string, Lattice>;

/// A series in time order, cut into consecutive groups of rows that each count as one time.
struct Snapshots {
  Series rows;
  Indices bounds{0};  ///< Snapshot i holds the rows from `bounds[i]` up to `bounds[i + 1]`.
  Vector times;       ///< The mean time of each.

  [[nodiscard]] Index size() const { return times.size(); }
  [[nodiscard]] Index dim() const { return rows.dim(); }
  [[nodiscard]] Index length(Index i) const { return bounds[i + 1] - bounds[i]; }
  [[nodiscard]] MatrixView x(Index i) const { return rows.x.middleRows(bounds[i], length(i)); }
  [[nodiscard]] VectorView w(Index i) const { return rows.w.segment(bounds[i], length(i)); }
  /// The total weight of each.
  [[nodiscard]] Vector masses() const {
    return Vector::NullaryExpr(size(), [this](Index i) { return w(i).sum(); });
  }
  /// Whether some snapshot is a window, with rows from different times.
  [[nodiscard]] bool pooled() const;
  /// The same snapshots with only the given rows, in ascending order. Some may become empty.
  [[nodiscard]] Snapshots select(const Indices& kept) const;
  /// A random `share` of each snapshot, and at least one row of each.
  [[nodiscard]] Snapshots thinned(double share, Rng& rng) const;
};

/// The map from the user's units to the standard ones that estimators work in: time on [0, 1], and each coordinate
/// centred, with a spread of about one within a snapshot. Standard data is rounded to a fine grid, so that data in
/// other units gives an estimator the very same numbers.
struct Scaling {
  double start = 0;
  double end = 1;
  Vector centre;
  Vector spread;

  /// Throws InputError for a column that is constant or out of range; `names` are for that message.
  [[nodiscard]] static Scaling of(const Series& sorted, const std::vector<std::string>& names);

  [[nodiscard]] Scaling of_values(const Indices& kept) const { return {start, end, centre(kept), spread(kept)}; }
  /// Standard time, clamped to [0, 1].
  [[nodiscard]] double time(double t) const;
  [[nodiscard]] Context standardise(const Context& context) const;
  /// The place in [0, 1) of a time in its cycle, where `start` to `end` is one.
  [[nodiscard]] double phase(double t) const;
  [[nodiscard]] double in_first_cycle(double t) const { return std::lerp(start, end, phase(t)); }
  [[nodiscard]] Matrix standardise(const MatrixView& x) const;
  [[nodiscard]] Matrix restore(const MatrixView& z) const;
  [[nodiscard]] Series standardise(const Series& data) const;
};

/// The covariance of the rows of `x` under weights `w`, divided by the total weight.
[[nodiscard]] Matrix weighted_covariance(const MatrixView& x, const VectorView& w);
[[nodiscard]] Vector weighted_mean(const MatrixView& x, const VectorView& w);

}  // namespace driftmix
