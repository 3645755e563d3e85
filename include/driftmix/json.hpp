#pragma once

#include <nlohmann/json.hpp>
#include <string_view>

#include "driftmix/base.hpp"

// Numbers to and from JSON, exactly, for a process that saves itself. The readers trust nothing: they throw InputError
// on a wrong shape or value, and allocate no more than the text holds.
namespace driftmix {

using Json = nlohmann::json;

inline constexpr Index any_size = -1;

[[nodiscard]] Json save_vector(const Vector& values);
/// A list of rows.
[[nodiscard]] Json save_matrix(const Matrix& values);

void expect(bool condition, std::string_view problem);
void expect_simplex(const Vector& weights);
/// At least one number.
[[nodiscard]] Vector load_vector(const Json& parent, const char* key, Index size = any_size);
[[nodiscard]] Matrix load_matrix(const Json& parent, const char* key, Index rows = any_size, Index cols = any_size);
/// Ascending times in [0, 1].
[[nodiscard]] Vector load_times(const Json& parent, const char* key);
/// A symmetric positive definite matrix.
[[nodiscard]] Matrix load_covariance(const Json& parent, const char* key, Index dim);
[[nodiscard]] Index load_integer(const Json& parent, const char* key, Index min, Index max);

}  // namespace driftmix
