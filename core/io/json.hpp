#pragma once

#include <nlohmann/json.hpp>
#include <string_view>

#include "driftmix/json.hpp"

// Numbers to and from JSON, exactly. The readers trust nothing: they throw InputError on a wrong shape or value, and
// allocate no more than the text holds.
namespace driftmix {

/// Throws InputError for bad syntax, or for more than 32 levels of nesting.
[[nodiscard]] Json parse_json(std::string_view text);
/// Replaces bytes that are not UTF-8, where a plain dump would throw.
[[nodiscard]] std::string dump_json(const Json& value, int indent = -1);
/// A table of results, which may be absent, of any magnitude, and NaN where it is null.
[[nodiscard]] Matrix load_results(const Json& parent, const char* key, Index cols);

struct SplineBasis;
[[nodiscard]] Json save_spline_basis(const SplineBasis& basis);
[[nodiscard]] SplineBasis load_spline_basis(const Json& saved);
struct Spline;
[[nodiscard]] Json save_spline(const Spline& spline);
[[nodiscard]] Spline load_spline(const Json& saved, Index outputs);

}  // namespace driftmix
