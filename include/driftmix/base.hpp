#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <Eigen/Core>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "driftmix/portable.hpp"

// Arrays, errors and threads.
namespace driftmix {

using Vector = Eigen::VectorXd;
/// Column-major. Data has one row per point, so each coordinate is contiguous for the vector kernels.
using Matrix = Eigen::MatrixXd;
using MatrixView = Eigen::Ref<const Matrix>;
using VectorView = Eigen::Ref<const Vector>;
using Indices = std::vector<Index>;

template <class Container>
[[nodiscard]] Index count(const Container& items) {
  return static_cast<Index>(items.size());
}

[[nodiscard]] inline Vector to_vector(const std::vector<double>& values) {
  return Eigen::Map<const Vector>(values.data(), count(values));
}

/// Bad usage or input, which the user can mend. The command exits with status 2 on these, and 1 on all others.
class InputError : public std::runtime_error {
 public:
  template <class... Args>
  explicit InputError(fmt::format_string<Args...> message, Args&&... args)
      : std::runtime_error(fmt::format(message, std::forward<Args>(args)...)) {}
};

/// Remarks that the user should see: rows skipped, windows formed, a decision on a file's format.
using Notes = std::vector<std::string>;
/// A note that starts with this is a warning.
inline constexpr std::string_view warning_mark = "warning: ";

/// Caps the threads of all later work. Zero means one per core.
void set_threads(int threads);
[[nodiscard]] int thread_count();

}  // namespace driftmix
