#pragma once

#include "core/model/wrappers/point_masses.hpp"
#include "core/model/wrappers/saved.hpp"

namespace driftmix {

using FaceFitter = std::function<ProcessPtr(const Series& rows, const Indices& coordinates)>;

[[nodiscard]] inline ProcessPtr fit_with_piles(const Series& sorted, const Support& support,
                                               const FaceFitter& fit_face) {
  FitTask whole{sorted, support, {}, nullptr};
  // A face knows its coordinates by their names, so those are their numbers.
  for (Index j = 0; j < sorted.dim(); ++j) whole.request.columns.values.push_back(std::to_string(j));
  const auto inside = [&](const FitTask& face) {
    Indices coordinates;
    for (const std::string& name : face.request.columns.values) coordinates.push_back(std::stol(name));
    return Fit{fit_face(face.rows, coordinates), {}};
  };
  return with_point_masses(inside)(whole).process;
}

/// A face with few rows is the library's own fit, and so is read by the library.
[[nodiscard]] inline ProcessPtr load_piles(const Json& saved, Index dim, const FaceLoader& load_face) {
  return load_point_masses(saved, dim, [&](const Json& face, Index free) {
    const bool own = face.contains("kind") && (face["kind"] == "warped" || face["kind"] == "fit");
    return own ? load_part(face, free) : load_face(face, free);
  });
}

}  // namespace driftmix
