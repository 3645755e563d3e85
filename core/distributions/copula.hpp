#pragma once

#include "core/distributions/student.hpp"
#include "driftmix/process.hpp"

namespace driftmix {

/// Student's copula, as a process of normal scores: each score is a standard Gaussian, and their values under Student's
/// distribution are jointly Student's. Its correlations are straight between some times.
class Copula final : public Process {
 public:
  Copula(std::shared_ptr<const StudentFamily> tails, Vector times, std::vector<Matrix> correlations);
  [[nodiscard]] static std::shared_ptr<const Copula> load(const Json& saved, Index dim);

  [[nodiscard]] DistributionPtr at(double t) const override;
  [[nodiscard]] Json save() const override;
  [[nodiscard]] std::shared_ptr<const Copula> of_values(const Indices& kept) const;

  [[nodiscard]] double heaviness() const { return tails_->heaviness(); }
  [[nodiscard]] bool changes() const { return times_.size() > 1; }

 private:
  std::shared_ptr<const StudentFamily> tails_;
  Vector times_;
  std::vector<Matrix> correlations_;
  DistributionPtr constant_;  ///< Where there is only one time.
};

using CopulaPtr = std::shared_ptr<const Copula>;

[[nodiscard]] Matrix interpolated(const Vector& times, const std::vector<Matrix>& matrices, double t);

}  // namespace driftmix
