#pragma once

#include "methods/drift/field.hpp"

namespace driftmix::drift {

/// Snapshots, prepared for any number of networks to learn from.
class Trainer {
 public:
  /// No snapshot may be empty.
  Trainer(const Snapshots& data, std::uint64_t seed);

  [[nodiscard]] const NetworkUnits& units() const { return units_; }
  /// Starts a network by flow matching along optimal couplings. Then it takes `steps` on the energy distance between
  /// each snapshot, carried forward, and the next. `number` names its random stream.
  [[nodiscard]] Network train(const Architecture& shape, int steps, Index number) const;

 private:
  /// Rows that are drawn by their weights.
  struct Urn {
    Batch x;
    Vector odds;

    void draw(Eigen::Ref<Batch> out, Rng& rng) const;
  };

  void match_flow(Network& network, int steps, Rng& rng) const;
  void match_snapshots(Network& network, int steps, Rng& rng) const;

  std::uint64_t seed_;
  NetworkUnits units_;
  float usual_spread_ = 1;  ///< Within a snapshot.
  std::vector<Urn> snapshots_;
  std::vector<Stretch> stretches_;
  std::vector<Urn> couplings_;  ///< For each stretch, rows of a start and then an end.
};

}  // namespace driftmix::drift
