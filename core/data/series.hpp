#pragma once

#include <optional>

#include "core/base/indices.hpp"
#include "core/data/covariates.hpp"

namespace driftmix {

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

/// How a value was observed. The number of a censored cell is its limit, and that of a missing one only stands in.
enum class CellKind : char { exact, below, at_most, above, at_least, missing };
using CellKinds = Eigen::Matrix<CellKind, Eigen::Dynamic, Eigen::Dynamic>;
[[nodiscard]] constexpr bool is_low_censored(CellKind cell) {
  return cell == CellKind::below || cell == CellKind::at_most;
}
[[nodiscard]] constexpr bool is_high_censored(CellKind cell) {
  return cell == CellKind::above || cell == CellKind::at_least;
}

/// Rows of a context, `dim()` values and a weight.
struct Series {
  Vector t;
  Matrix x;
  Vector w;
  Indices subject{};  ///< Rows with the same number are dependent, and stay together. It may be empty.
  Indices group{};    ///< That of each row's context. It may be empty.
  std::optional<WeightKind> weight_kind{};  ///< `count_out` states it, where the caller has not.
  Matrix covariates{};                      ///< Those of each row's context. It may be empty.
  CellKinds cells{};                        ///< One for each of `x`. It may be empty if all are exact.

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

/// The rows of both. They have subjects, or groups, only if both do.
[[nodiscard]] Series joined(const Series& first, const Series& second);

/// The rows of each distinct time, by ascending time.
[[nodiscard]] std::vector<Indices> rows_by_time(const Vector& times);
/// The rows of each distinct context, by group, then by time, and then by covariates.
[[nodiscard]] std::vector<Indices> rows_by_context(const Series& rows);

}  // namespace driftmix
