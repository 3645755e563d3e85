#pragma once

#include <nlohmann/json.hpp>
#include <string_view>

#include "core/base/types.hpp"

// Numbers to and from JSON, exactly. The readers trust nothing: they throw InputError on a wrong shape or value, and
// allocate no more than the text holds.
namespace driftmix {

using Json = nlohmann::json;

inline constexpr Index any_size = -1;

/// Throws InputError for bad syntax, or for more than 32 levels of nesting.
[[nodiscard]] Json parse_json(std::string_view text);
/// Replaces bytes that are not UTF-8, where a plain dump would throw.
[[nodiscard]] std::string dump_json(const Json& value, int indent = -1);

[[nodiscard]] Json save_vector(const Vector& values);
/// A list of rows.
[[nodiscard]] Json save_matrix(const Matrix& values);

void expect(bool condition, std::string_view problem);
void expect_simplex(const Vector& weights);
/// At least one number.
[[nodiscard]] Vector load_vector(const Json& parent, const char* key, Index size = any_size);
[[nodiscard]] Matrix load_matrix(const Json& parent, const char* key, Index rows = any_size, Index cols = any_size);
/// A table of results, which may be absent, of any magnitude, and NaN where it is null.
[[nodiscard]] Matrix load_results(const Json& parent, const char* key, Index cols);
/// Ascending times in [0, 1].
[[nodiscard]] Vector load_times(const Json& parent, const char* key);
/// A symmetric positive definite matrix.
[[nodiscard]] Matrix load_covariance(const Json& parent, const char* key, Index dim);
[[nodiscard]] Index load_integer(const Json& parent, const char* key, Index min, Index max);

struct SplineBasis;
[[nodiscard]] Json save_spline_basis(const SplineBasis& basis);
[[nodiscard]] SplineBasis load_spline_basis(const Json& saved);
struct Spline;
[[nodiscard]] Json save_spline(const Spline& spline);
[[nodiscard]] Spline load_spline(const Json& saved, Index outputs);

}  // namespace driftmix
