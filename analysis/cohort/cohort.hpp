#pragma once

#include <map>
#include <optional>

#include "core/data/snapshots.hpp"
#include "driftmix/cohort.hpp"
#include "methods/mmd/discrepancy.hpp"
#include "methods/node/weight_curve.hpp"

// A mixture model for many subjects of any kind: the components are shared by all, each window of each subject has its
// own weights, and each subject's weights follow a neural ODE, after they are shrunk towards the cohort's.
namespace driftmix {

/// Rows with their weights, which may be counts.
struct Sample {
  Matrix x;
  Vector w;
};

struct CohortWindow {
  Index subject;
  double t;  ///< On [0, 1], and ascending within a subject.
  Sample sample;
};

class CohortModel {
 public:
  /// Coordinates are divided by their pooled deviations before they meet the kernel. Throws InputError for no windows,
  /// a constant coordinate, or times out of order.
  CohortModel(const std::vector<CohortWindow>& windows, const CohortOptions& options);

  /// In the data's units, by their first coordinate.
  [[nodiscard]] const Components& components() const { return components_; }
  /// One column per window.
  [[nodiscard]] const Matrix& weights() const { return weights_; }
  /// A subject's weights at `t`; nothing outside that subject's first and last windows.
  [[nodiscard]] std::optional<Vector> curve(Index subject, double t) const;

  /// A window's weights refitted to `replicates` resamples of its `blocks`, which are independent parts of it.
  [[nodiscard]] Matrix resampled_weights(Index window, const std::vector<Sample>& blocks, Index replicates,
                                         Rng& rng) const;
  /// The weights of any sample, through the kernel of `window`.
  [[nodiscard]] Vector weights_for(Index window, const Sample& sample) const;

  [[nodiscard]] const CurveSmoothing& smoothing() const { return smoothing_; }

 private:
  struct Trajectory {
    double first;
    double last;
    WeightCurve curve;
  };
  [[nodiscard]] Snapshots gather(const std::vector<CohortWindow>& windows, const Indices& chosen) const;
  void fit_components(const std::vector<CohortWindow>& windows, const CohortOptions& options);
  void fit_curves(const std::vector<CohortWindow>& windows, const CohortOptions& options);
  [[nodiscard]] Matrix scaled(const Matrix& x) const { return x * scale_.cwiseInverse().asDiagonal(); }
  [[nodiscard]] Vector cross_term(Index window, const Sample& sample) const;
  [[nodiscard]] Vector solve(Index window, const Vector& cross) const;

  Vector ridge_;
  Vector scale_;
  Vector widths_;
  Components components_;
  Components standard_;
  Matrix weights_;
  CurveSmoothing smoothing_;
  std::map<Index, std::optional<Trajectory>> trajectories_;
};

/// Pointwise limits from bootstrap `replicates` of `blocks` blocks: Student's t times their deviation. With as few as
/// seven days in a window, percentile limits would be too narrow.
[[nodiscard]] Matrix student_limits(const Vector& estimate, const Matrix& replicates, Index blocks, double level);

}  // namespace driftmix
