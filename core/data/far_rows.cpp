#include "core/data/far_rows.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {

Indices far_rows(const Snapshots& data) {
  constexpr double far = 20;
  constexpr double most_rows = 0.9;
  Eigen::ArrayX<bool> is_far = Eigen::ArrayX<bool>::Constant(data.rows.size(), false);
  for (Index j = 0; j < data.dim(); ++j) {
    Vector distances(data.rows.size());
    for (Index i = 0; i < data.size(); ++i) {
      const Vector x = data.x(i).col(j);
      distances.segment(data.bounds[i], x.size()) = (x.array() - sample_quantile(x, 0.5)).abs();
    }
    const double overall = sample_quantile(distances, most_rows);
    for (Index i = 0; i < data.size() && overall > 0; ++i) {
      // The spread may grow with time. The lower order statistic keeps a far row out of its own yardstick.
      const Vector own = distances.segment(data.bounds[i], data.length(i));
      const double steps = std::max(static_cast<double>(own.size() - 1), 1.0);
      const double usual = std::max(overall, sample_quantile(own, std::floor(most_rows * steps) / steps));
      is_far.segment(data.bounds[i], own.size()) =
          is_far.segment(data.bounds[i], own.size()) || own.array() > far * usual;
    }
  }
  return indices_where(is_far.size(), [&](Index i) { return is_far[i]; });
}

}  // namespace driftmix
