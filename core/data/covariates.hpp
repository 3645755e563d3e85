#pragma once

#include <string>
#include <vector>

#include "driftmix/series.hpp"

// What a distribution may depend on beside the time. A covariate's cell is a number, or a place among its levels.
namespace driftmix {

struct Series;

inline constexpr Index most_covariates = 20;
inline constexpr Index most_levels = 500;  ///< Of all categories and sites together.
/// The cell of a site that has no place among the levels.
inline constexpr double new_site = -1;
[[nodiscard]] std::vector<std::string> names_of(const CovariateColumns& covariates);

/// Throws InputError past `most_covariates` or `most_levels`.
void check_limits(const CovariateColumns& covariates);

/// A cell for each covariate from words such as "sex=female,height=120", and NaN for those that they do not name.
[[nodiscard]] Vector parse_given(const std::vector<std::string>& words, const CovariateColumns& covariates);

/// Where one covariate's cells lay in some rows.
struct Extent {
  static constexpr Index times = 9;
  enum Level : Index { fifth, middle, ninety_fifth };

  double low = 0;
  double high = 0;
  Matrix usual{};  ///< A number's 5th, 50th and 95th centile, in a column for each of some even times.
  Vector rows{};   ///< How many each level has.

  /// `standard` has its times in [0, 1].
  [[nodiscard]] static Extent of(const Series& standard, Index column, const CovariateColumn& covariate);

  [[nodiscard]] bool holds(double cell) const;
  /// A number on [0, 1], and rounded as standard values are. A level stays as it is.
  [[nodiscard]] double standardise(double cell) const;
  /// At a time of [0, 1]. Of levels, it is the commonest.
  [[nodiscard]] double usual_cell(double t, Level level = middle) const;
};

/// How one value at a site that was not fitted differs from all sites: in its level, its slope over time, and the log
/// of its spread. Each is in units of its deviation among the sites.
struct SiteEffect {
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  Eigen::Vector3d variance = Eigen::Vector3d::Ones();
};

}  // namespace driftmix
