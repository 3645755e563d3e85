#pragma once

#include <span>

#include "core/data/snapshots.hpp"
#include "driftmix/cohort.hpp"
#include "methods/mmd/discrepancy.hpp"

// A mixture model for many subjects of any kind: the components are shared by all, and each window of each subject has
// its own weights.
namespace driftmix {

/// Rows with their weights, which may be counts.
struct Sample {
  Matrix x;
  Vector w;

  [[nodiscard]] Vector mean() const { return x.transpose() * w / w.sum(); }
  /// So many rows, at the middles of equal steps of the weight. If they ascend, these are their quantiles.
  [[nodiscard]] Matrix evenly_thinned(Index rows) const;
};
inline auto fields(Sample& sample) { return std::tie(sample.x, sample.w); }

class CohortModel {
 public:
  /// Coordinates are divided by their deviations in `windows` before they meet the kernel. The components are fitted to
  /// those, or to the `chosen` ones if there are any; both are in random order. Throws InputError for no windows or a
  /// constant coordinate.
  CohortModel(const std::vector<Sample>& windows, const CohortOptions& options, const std::vector<Sample>& chosen = {});

  /// In the data's units, by their first coordinate.
  [[nodiscard]] const Components& components() const { return components_; }
  [[nodiscard]] Vector weights_of(const Sample& window) const;
  /// The weights again for each column of `copies`, which says how often each of a window's `blocks` is taken.
  [[nodiscard]] Matrix reweighed(const Sample& window, const std::vector<Sample>& blocks, const Matrix& copies) const;

 private:
  [[nodiscard]] Snapshots gather(std::span<const Sample> windows) const;
  void fit_components(const std::vector<Sample>& windows);
  [[nodiscard]] Matrix scaled(const Matrix& x) const { return x * scale_.cwiseInverse().asDiagonal(); }
  [[nodiscard]] double kernel_width(const Sample& window) const;

  CohortOptions options_;
  Vector scale_;
  Components components_;
  Components standard_;
};

/// Pointwise limits from bootstrap `replicates` of `blocks` blocks: Student's t times their deviation. With as few as
/// seven days in a window, percentile limits would be too narrow.
[[nodiscard]] Matrix student_limits(const Vector& estimate, const Matrix& replicates, Index blocks, double level);

}  // namespace driftmix
