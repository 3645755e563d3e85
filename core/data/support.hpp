#pragma once

#include <map>
#include <optional>

#include "core/data/columns.hpp"
#include "core/data/series.hpp"

namespace driftmix {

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
inline constexpr Index most_faces = 256;

[[nodiscard]] Face face_of(const Vector& x, const Support& support);
[[nodiscard]] std::map<Face, Indices> rows_by_face(const Matrix& x, const Support& support);

/// Where a data set has point masses. On those, `logpdf` is a log probability, so the scores of two fits can be
/// compared only if both are told the same.
struct Measure {
  GivenSupport support;
  std::vector<Face> faces;  ///< Each gets some mass, even where the fitted rows have none on it.
};

/// From words such as "0,inf" for every coordinate, or "share=0,1" for one.
[[nodiscard]] GivenSupport parse_support(const std::vector<std::string>& words, const Columns& columns);

/// With no bounds where none are given.
[[nodiscard]] Support as_given(const GivenSupport& given, Index dim);

/// The natural bounds that all of `values` respect: 0, and with it 1 or 100.
[[nodiscard]] Interval natural_bounds(const Vector& values);

}  // namespace driftmix
