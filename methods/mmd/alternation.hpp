#pragma once

#include "core/data/snapshots.hpp"
#include "core/math/adam.hpp"
#include "methods/mmd/centred_samples.hpp"
#include "methods/mmd/formulas.hpp"
#include "methods/mmd/parameters.hpp"

// Step 1 of Alvarez-Lopez and Matabuena (arXiv 2505.08698): components shared by all snapshots, and weights for each.
namespace driftmix {

struct MmdSettings {
  CovarianceShape shape = CovarianceShape::full;
  Vector ridge = Vector::Constant(1, 1e-3);  ///< One, or one per component; in units of the mean of I's diagonal.
  double rate = 0.01;
  Vector variance_floor;
  double least_share = 0.05;  ///< Of its starting variance, this much is added to a component and never trained away.
  /// Weigh each snapshot by its rows and against the size of its own terms, which narrow kernels make very unequal.
  bool balanced = true;
  bool single = true;  ///< Take I, J and the gradient in single precision, where `centred_samples` allows.
};

/// Each snapshot's median distance. Where that is zero or rests on a few rows, the typical one stands in.
[[nodiscard]] Vector median_distances(const Snapshots& data);

/// A component for each cluster that `labels` names, ordered by their first coordinate. Each covariance is shrunk a
/// little towards the clusters' mean one, so that small clusters are regular.
[[nodiscard]] Components components_of_clusters(const Series& rows, const Indices& labels,
                                                const Vector& variance_floor);

/// Alternates an exact QP for each snapshot's weights with Adam steps on the components.
class MmdAlternation {
 public:
  static constexpr int round_steps = mmd::round_steps;

  /// `data` must outlive this. `widths` holds each snapshot's kernel width.
  MmdAlternation(const Snapshots& data, Vector widths, const Components& start, MmdSettings settings);

  /// Takes Adam steps, and solves the QPs after every `round_steps` of them and at the end.
  void advance(int steps);

  [[nodiscard]] const Components& components() const { return parameters_.components(); }
  [[nodiscard]] const Matrix& weights() const { return weights_; }  ///< One column per snapshot.

 private:
  struct Worker {
    Discrepancy discrepancy;
    Components gradient;
    std::vector<float> scratch{};
  };
  [[nodiscard]] KernelSample sample(Index i) const { return {data_.x(i), data_.w(i), widths_[i]}; }
  [[nodiscard]] simd::MixtureBatch batch_of(Index worker);
  void add_slopes(Index worker);
  void set_cross_terms(Index worker, Matrix& crosses);
  [[nodiscard]] Matrix overlaps_at(Index worker, Stride samples);  ///< Each I is flattened into a column.
  void start_weights();
  void solve_weights();
  void step();

  const Snapshots& data_;
  Vector widths_;
  MmdSettings settings_;
  ComponentParameters parameters_;
  Adam<double> adam_;
  std::vector<simd::CentredSample> centred_;  ///< Empty in double precision.
  Matrix weights_;
  Vector importance_;
  Vector gradient_;
  std::vector<Worker> workers_;
};

/// The weights of fixed components at each snapshot, as its columns.
[[nodiscard]] Matrix weights_of_components(const Components& components, const Snapshots& data, const Vector& widths,
                                           const Vector& ridge);

/// The QP for one sample's weights, from the weights `start`, or from a first guess if that is empty. Throws InputError
/// if `ridge` has the wrong length.
[[nodiscard]] Vector mmd_weights(Matrix overlaps, const Vector& cross, const Vector& ridge, Vector start);

}  // namespace driftmix
