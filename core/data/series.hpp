#pragma once

#include "core/base/types.hpp"

namespace driftmix {

inline constexpr Index max_dim = 256;

/// Rows of a time, `dim()` values and a weight.
struct Series {
  Vector t;
  Matrix x;
  Vector w;           ///< Whole numbers count as repeated rows; other weights are relative.
  Indices subject{};  ///< Rows with the same number are dependent, and stay together. It may be empty.

  Series() = default;
  /// Empty `weights` are all one. Throws InputError if the sizes differ.
  Series(Vector times, Matrix values, Vector weights = {});

  [[nodiscard]] Index size() const { return t.size(); }
  [[nodiscard]] Index dim() const { return x.cols(); }
  [[nodiscard]] bool has_subjects() const { return !subject.empty(); }
  [[nodiscard]] Series select(const Indices& rows) const;
  /// The rows by time, then values, then weight and subject: one order, however they arrived.
  [[nodiscard]] Series sorted() const;
};

/// The rows of each distinct time, by ascending time.
[[nodiscard]] std::vector<Indices> rows_by_time(const Vector& times);

}  // namespace driftmix
