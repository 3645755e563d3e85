#pragma once

#include <map>

#include "core/data/series.hpp"
#include "driftmix/observations.hpp"

namespace driftmix {

inline constexpr Index most_faces = 256;

[[nodiscard]] Face face_of(const Vector& x, const Support& support);
[[nodiscard]] std::map<Face, Indices> rows_by_face(const Matrix& x, const Support& support);

/// From words such as "0,inf" for every coordinate, or "share=0,1" for one.
[[nodiscard]] GivenSupport parse_support(const std::vector<std::string>& words, const Columns& columns);

/// With no bounds where none are given.
[[nodiscard]] Support as_given(const GivenSupport& given, Index dim);

/// The natural bounds that all of `values` respect: 0, and with it 1 or 100.
[[nodiscard]] Interval natural_bounds(const Vector& values);

/// Whether value `j` has so few distinct whole numbers that a density would not suit it.
[[nodiscard]] bool looks_discrete(const Series& rows, Index j);

}  // namespace driftmix
