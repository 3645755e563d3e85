#pragma once

#include "core/data/series.hpp"
#include "core/io/json.hpp"
#include "driftmix/observations.hpp"

namespace driftmix {

/// Each subject's weights of a model's components, from its first time to its last.
struct SubjectCurves {
  struct Curve {
    std::string group;  ///< Empty without groups, or for a subject that is in several.
    Vector times;       ///< On [0, 1]. The curve is straight between them.
    Matrix weights;     ///< One column per time.
  };
  std::string column{};
  std::vector<std::string> names{};
  std::vector<Curve> curves{};
  Scaling range{};  ///< Its start and end are the user's times for 0 and 1.

  [[nodiscard]] static SubjectCurves load(const Json& saved);
  [[nodiscard]] Json save() const;

  [[nodiscard]] SubjectCurves of_group(const std::string& group) const;
  [[nodiscard]] bool empty() const { return names.empty(); }
};

}  // namespace driftmix
