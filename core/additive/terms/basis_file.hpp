#pragma once

#include "core/additive/terms/basis.hpp"
#include "core/io/json.hpp"

// Sums of terms in model files. What is read is untrusted input.
namespace driftmix {

[[nodiscard]] Json save_basis(const AdditiveBasis& basis);
[[nodiscard]] AdditiveBasis load_basis(const Json& saved);

[[nodiscard]] Json save_function(const AdditiveFunction& function, const AdditiveBasis& basis);
[[nodiscard]] AdditiveFunction load_function(const Json& saved, const AdditiveBasis& basis);

}  // namespace driftmix
