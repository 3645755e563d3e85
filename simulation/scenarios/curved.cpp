#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

/// A Gaussian whose second coordinate is shifted by the square of its first. The shear keeps volumes.
class Banana final : public Distribution {
 public:
  Banana(Index dim, double t) : straight_({isotropic(1, 3 * t, 1, dim)}), centre_(3 * t), bend_(0.5 + 1.5 * t) {}
  [[nodiscard]] Index dim() const override { return straight_.dim(); }
  [[nodiscard]] Vector logpdf(const MatrixView& x) const override { return straight_.logpdf(sheared(x, -bend_)); }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override { return sheared(straight_.sample(n, rng), bend_); }

 private:
  [[nodiscard]] Matrix sheared(Matrix x, double bend) const {
    x.col(1).array() += bend * ((x.col(0).array() - centre_).square() - 1);
    return x;
  }

  GaussianMixture straight_;
  double centre_;
  double bend_;
};

const ScenarioRegistration registration{{.name = "curved",
                                         .summary = "A banana that drifts and bends more (two dimensions or more).",
                                         .truth = [](double t, Index dim) { return std::make_shared<Banana>(dim, t); },
                                         .min_dim = 2}};

}  // namespace
}  // namespace driftmix
