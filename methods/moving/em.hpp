#pragma once

#include "core/data/snapshots.hpp"
#include "methods/moving/covariance.hpp"

// EM for a Gaussian mixture whose parameters are curves. Now and then the M-step also re-chooses each curve's basis and
// the covariance structure, by the same penalised likelihood (structural EM; Friedman, 1997).
namespace driftmix {

struct MovingSettings {
  double charge = 2;  ///< The price of a parameter, in log likelihood.
  std::optional<ShapeForm> form{};
  std::optional<Index> components{};
  Index max_components = 20;
  bool fixed_means = false;
  bool background = false;  ///< Adds a uniform component, which takes in outliers.
  Vector variance_floor;
};

/// A mixture at the times of one set of snapshots.
struct MovingState {
  std::vector<Curve> means;
  std::vector<Curve> log_weights;  ///< Up to a common term.
  Covariances covariances;
  double background_share = 0.05;
  double score = std::numeric_limits<double>::infinity();  ///< Minus the log likelihood, plus the parameters' price.

  [[nodiscard]] Index size() const { return count(means); }
  /// One row per component, and one column per time.
  [[nodiscard]] Matrix weights() const;
};

class MovingEm {
 public:
  MovingEm(Snapshots data, MovingSettings settings);

  [[nodiscard]] const Snapshots& data() const { return data_; }
  [[nodiscard]] const CurveMenu& menu() const { return menu_; }
  [[nodiscard]] const MovingSettings& settings() const { return settings_; }

  /// A state fitted to `shares`, which divide each row's weight among the components. With `straight`, EM first runs
  /// with lines for means, constant weights and one covariance: so stiff a model can pull overlapping paths apart.
  [[nodiscard]] MovingState start(const Matrix& shares, bool straight) const;
  /// Takes up to `iterations` steps, and stops once one gains under `tolerance` per row with the structure settled.
  /// A state that degenerates gets an infinite score.
  void run(MovingState& state, int iterations, double tolerance) const;
  /// The E-step: each component's share of each row's weight. It also updates the score.
  Matrix shares(MovingState& state) const;

 private:
  struct Steps;
  struct Moments {
    Matrix centres;   ///< The weighted mean at each time.
    Scatter scatter;  ///< About those means.
  };
  [[nodiscard]] std::vector<Moments> moments(const MovingState& state, const Matrix& shares, bool diagonal) const;
  [[nodiscard]] std::vector<Scatter> residuals(const MovingState& state, const std::vector<Moments>& moments,
                                               bool diagonal) const;
  void maximise(MovingState& state, const std::vector<Moments>& moments, bool choose_means, bool choose_rest) const;
  void for_each_time(const std::function<void(Index)>& body) const;

  Snapshots data_;
  MovingSettings settings_;
  CurveMenu menu_;
  double log_box_volume_;
};

}  // namespace driftmix
