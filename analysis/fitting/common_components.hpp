#pragma once

#include "core/model/subject_curves.hpp"
#include "core/wrappers/warp.hpp"

namespace driftmix {

/// Whether groups and subjects can share the method's components. They cannot after a regression for each.
[[nodiscard]] bool shares_components(const Method& method, const Series& rows, const FitRequest& request);

/// The components that a method with `reweigh` finds in all rows together, blind to their groups and subjects.
class CommonComponents {
 public:
  CommonComponents(const Method& method, const Series& rows, const FitRequest& request, Notes* notes = nullptr);

  /// The fit to all rows.
  [[nodiscard]] const Model& pooled() const { return pooled_.value(); }
  /// With `request()`, it fits only the weights of these components to any rows.
  [[nodiscard]] Method method() const;
  [[nodiscard]] const FitRequest& request() const { return request_; }
  /// The weights of each of the subjects of `data`.
  [[nodiscard]] SubjectCurves subject_curves(const Observations& data) const;

 private:
  /// Components of warped values in standard units, and the settings that found them.
  struct Found {
    Warps warps;
    Scaling scaling;
    std::vector<GaussianGroup> components;
    Settings settings;
  };
  [[nodiscard]] static Fit fit_face(const Method& method, const FitTask& face, std::optional<Found>& found);

  Method method_;
  FitRequest request_;
  std::optional<Found> found_;  ///< Empty if nearly all rows lie on a bound.
  std::optional<Model> pooled_;
};

}  // namespace driftmix
