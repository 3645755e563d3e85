#pragma once

#include "core/data/snapshots.hpp"
#include "methods/moving/anchors.hpp"
#include "methods/moving/covariance.hpp"

// EM for a Gaussian mixture whose parameters are curves:
//
//   f(x, t) = sum over s of w_s(t) N(x | m_s(t), exp(v_s(t)) S_s(t)),    w(t) = softmax(a(t)).
//
// It lowers the score, which is minus the log likelihood plus a penalty for each parameter (see
// `CurveMenu::block_penalty`). The E-step gives component s the share r_is = w_s N_s / f of row i. The M-step then fits
// each curve on its own:
//
//   m_s  by least squares on the rows, weighted by r_is exp(-v_s);
//   a_s  by Poisson regression of each time's sum of r_is;
//   v_s  by gamma regression of each time's whitened squares, and S_s from the residuals (covariance.hpp).
//
// Now and then it also chooses each curve's basis and the covariance structure afresh, by the same score (structural
// EM; Friedman, 1997).
namespace driftmix {

struct MovingSettings {
  double penalty = 2;  ///< The penalty of a parameter, in log likelihood.
  std::optional<ShapeForm> form{};
  std::optional<Index> components{};
  Index max_components = 20;
  bool fixed_means = false;
  bool background = false;  ///< Adds a uniform component, which takes in outliers.
  Vector variance_floor;
  bool may_jump = true;
  bool is_quick = false;  ///< It stops sooner, and ends on fewer times.
};

/// A mixture at the times of one set of snapshots.
struct MovingState {
  std::vector<Curve> means;
  std::vector<Curve> log_weights;  ///< Up to a common term.
  Covariances covariances;
  double background_share = 0.05;
  double score = std::numeric_limits<double>::infinity();  ///< Minus the log likelihood, plus the parameters' penalty.

  [[nodiscard]] Index size() const { return count(means); }
  /// One row per component, and one column per time.
  [[nodiscard]] Matrix weights() const;
};

/// How EM begins. A `straight` opening first runs with lines for means, constant weights and one covariance: so stiff a
/// model can pull overlapping paths apart. A `flexible` one takes the scales from about supple means, so that a quiet
/// stretch is not mistaken for a poorly fitted one.
enum class Opening { free, straight, flexible };

/// EM takes up to `iterations` steps, and stops once one gains under `tolerance` per row with the structure settled.
struct Effort {
  int iterations;
  double tolerance;
};

class MovingEm {
 public:
  MovingEm(Snapshots data, MovingSettings settings);

  [[nodiscard]] const Snapshots& data() const { return data_; }
  [[nodiscard]] const CurveMenu& menu() const { return menu_; }
  [[nodiscard]] const MovingSettings& settings() const { return settings_; }

  /// A state fitted to `shares`, which divide each row's weight among the components.
  [[nodiscard]] MovingState start(const Matrix& shares, Opening opening) const;
  /// `state` refitted to `shares`, with a new structure for the components that have `changed`.
  [[nodiscard]] MovingState amend(MovingState state, const Matrix& shares, const Indices& changed) const;
  /// A state that degenerates gets an infinite score.
  void run(MovingState& state, Effort effort) const;
  /// The E-step: each component's share of each row's weight. It also updates the score.
  Matrix shares(MovingState& state) const;

 private:
  /// Which structures an M-step chooses afresh. It refits the others as they are.
  enum class Choose { nothing, means, everything };
  /// Which entries of a scatter are needed.
  enum class Entries { diagonal, all };
  struct Moments {
    Matrix centres;   ///< The weighted mean at each time.
    Scatter scatter;  ///< About those means.
  };

  [[nodiscard]] static Entries entries_for(const MovingState& state, Choose choose);
  [[nodiscard]] MovingState blank_state(const Matrix& shares) const;
  [[nodiscard]] std::vector<Moments> moments(const MovingState& state, const Matrix& shares, Entries entries) const;
  [[nodiscard]] std::vector<Scatter> residuals(const MovingState& state, const std::vector<Moments>& moments) const;
  void maximise(MovingState& state, const std::vector<Moments>& moments, Choose choose,
                const Indices& changed = {}) const;
  /// Returns the shares of the last E-step.
  Matrix iterate(MovingState& state, Effort effort) const;
  /// For parts of the rows, on several threads if the rows are many.
  void for_each(Index parts, const std::function<void(Index)>& body) const;

  Snapshots data_;
  MovingSettings settings_;
  CurveMenu menu_;
  double log_box_volume_;
  moving::Targets all_rows_;
};

}  // namespace driftmix
