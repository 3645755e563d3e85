#pragma once

#include "methods/node/weight_network.hpp"

namespace driftmix {

/// A network whose hidden units are steps in time, taken a stretch of time at once. All but a few units are then flat
/// at -1 or 1, and join the output's bias. So an evaluation costs the same however wide the network is.
class LocalNetwork final : public VectorField {
 public:
  /// `whole` must outlive this, and its units may move only a little. The stretches end at some of ascending `times`.
  LocalNetwork(const WeightNetwork& whole, const Vector& times);

  /// Takes the present parameters of the whole network.
  void refresh();
  /// Adds derivatives by these parameters to those by the whole network's.
  void add_to_whole(const Vector& own, Vector& whole) const;

  [[nodiscard]] Index size() const override { return whole_.size(); }
  [[nodiscard]] Index parameter_count() const override { return parameter_count_; }
  [[nodiscard]] Index memo_size() const override { return memo_size_; }
  void evaluate(double t, const double* y, double* slope, double* memo) const override;
  void pull_back(double* memo, const double* cotangent, double* by_state, double* by_parameters) const override;

 private:
  struct Stretch {
    WeightNetwork network;
    Indices sources;  ///< The place of each of its parameters among the whole network's.
    Vector flat;      ///< The value of each flat unit, and zero for the others.
    Index offset;     ///< Of its parameters among all stretches'.
  };
  void add_stretch(double from, double to);
  [[nodiscard]] const Stretch& stretch_at(double t) const;

  const WeightNetwork& whole_;
  std::vector<Stretch> stretches_;
  std::vector<double> ends_;
  Index parameter_count_ = 0;
  Index memo_size_ = 0;
};

}  // namespace driftmix
