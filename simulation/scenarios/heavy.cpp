#include <numbers>

#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

/// The multivariate Student distribution with three degrees of freedom.
class Student final : public Distribution {
 public:
  Student(Index dim, double centre, double scale) : dim_(dim), centre_(centre), scale_(scale) {}
  [[nodiscard]] Index dim() const override { return dim_; }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    const auto d = static_cast<double>(dim_);
    const double peak = std::lgamma((freedom + d) / 2) - std::lgamma(freedom / 2.0) -
                        d / 2 * std::log(freedom * std::numbers::pi * scale_ * scale_);
    return peak - (freedom + d) / 2 * (((x.array() - centre_) / scale_).square().rowwise().sum() / freedom).log1p();
  }

  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    const Eigen::ArrayXd divisor = rng.normal_matrix(n, freedom).array().square().rowwise().mean().sqrt();
    return centre_ + scale_ * (rng.normal_matrix(n, dim_).array().colwise() / divisor);
  }

 private:
  static constexpr int freedom = 3;
  Index dim_;
  double centre_;
  double scale_;
};

const ScenarioRegistration registration{
    {"heavy", "Student's t with 3 degrees of freedom, swinging to and fro.",
     [](double t, Index dim) { return std::make_shared<Student>(dim, 3 * std::sin(5 * t), 1 + t / 2); }}};

}  // namespace
}  // namespace driftmix
