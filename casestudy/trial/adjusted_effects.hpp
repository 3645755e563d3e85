#pragma once

#include "analysis/inference/regression.hpp"
#include "casestudy/trial/endpoints.hpp"

namespace driftmix::cgm {

/// Regressions of each follow-up endpoint on the arm, its baseline value and the covariates, in the subjects that have
/// all of those; docs/cgm.md has the models.
class AdjustedEffects {
 public:
  /// `endpoints` and `arms`, with the reference first, must outlive this.
  AdjustedEffects(const std::vector<Subject>& subjects, const Endpoints& endpoints,
                  const std::vector<std::string>& arms, const std::vector<Covariate>& covariates);

  /// A difference for each endpoint and a ratio for each rate of episodes: in all subjects, and in those whose wear in
  /// follow-up is reliable.
  [[nodiscard]] Frame table() const;
  /// The effect on time in range, if it was lower by some `shift` in each window that is missing.
  [[nodiscard]] Frame sensitivity() const;

 private:
  /// An outcome of each subject, and the design that it is regressed on. Either may hold NaN.
  struct Regression {
    Matrix design;
    Vector outcome;
    Vector exposure{};  ///< For a rate.
  };
  [[nodiscard]] Regression of_endpoint(Index j) const;
  [[nodiscard]] Regression of_events(Index j) const;
  [[nodiscard]] Indices complete(const Regression& regression) const;
  void add_rows(Frame& table, const std::string& endpoint, const Regression& regression, bool reliable_only) const;

  const Endpoints& endpoints_;
  const std::vector<std::string>& arms_;
  Indices arm_of_;
  Matrix design_;  // A constant, each arm but the reference, the baseline and the covariates.
};

}  // namespace driftmix::cgm
