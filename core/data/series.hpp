#pragma once

#include <optional>

#include "core/base/indices.hpp"

namespace driftmix {

inline constexpr Index max_dim = 256;

/// What a distribution depends on.
struct Context {
  double t = 0;
  std::optional<Index> group{};  ///< A place among a model's groups. A model without groups needs none.
  double ahead = 0;  ///< How far past `t`, the last fitted time, to forecast. A process that cannot ignores it.

  /// The same context at another time.
  [[nodiscard]] Context at(double time) const { return {time, group, ahead}; }
};

/// A count stands for that many repeated rows. Relative weights only say how rows compare.
enum class WeightKind { counts, relative };

/// Rows of a context, `dim()` values and a weight.
struct Series {
  Vector t;
  Matrix x;
  Vector w;
  Indices subject{};  ///< Rows with the same number are dependent, and stay together. It may be empty.
  Indices group{};    ///< That of each row's context. It may be empty.
  std::optional<WeightKind> weight_kind{};  ///< `count_out` states it, where the caller has not.

  Series() = default;
  /// Empty `weights` are all one. Throws InputError if the sizes differ.
  Series(Vector times, Matrix values, Vector weights = {});

  [[nodiscard]] Index size() const { return t.size(); }
  [[nodiscard]] Index dim() const { return x.cols(); }
  [[nodiscard]] bool has_subjects() const { return !subject.empty(); }
  /// As stated, or else whether all weights are whole numbers.
  [[nodiscard]] bool has_counts() const;
  [[nodiscard]] Context context(Index row) const;
  [[nodiscard]] Series select(const Indices& rows) const;
  /// The rows by time, then values, then weight, subject and group: one order, however they arrived.
  [[nodiscard]] Series sorted() const;
};

/// The rows of both. They have subjects, or groups, only if both do.
[[nodiscard]] Series joined(const Series& first, const Series& second);

/// The rows of each distinct time, by ascending time.
[[nodiscard]] std::vector<Indices> rows_by_time(const Vector& times);
/// The rows of each distinct context, by group and then by time.
[[nodiscard]] std::vector<Indices> rows_by_context(const Series& rows);

}  // namespace driftmix
