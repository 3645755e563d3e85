#include "core/math/statistics.hpp"
#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

/// Independent log-normal coordinates.
class LogNormal final : public Distribution {
 public:
  LogNormal(Index dim, double location, double shape) : dim_(dim), location_(location), shape_(shape) {}
  [[nodiscard]] Index dim() const override { return dim_; }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    const Eigen::ArrayXXd logs = x.array().max(1e-300).log();
    return (-((logs - location_) / shape_).square() / 2 - logs - std::log(shape_) - log_root_two_pi).rowwise().sum();
  }

  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    return (location_ + shape_ * rng.normal_matrix(n, dim_).array()).exp();
  }

 private:
  Index dim_;
  double location_;
  double shape_;
};

const ScenarioRegistration registration{
    {"skew", "Log-normal coordinates that grow more skewed.",
     [](double t, Index dim) { return std::make_shared<LogNormal>(dim, t, 0.3 + 0.4 * t); }}};

}  // namespace
}  // namespace driftmix
