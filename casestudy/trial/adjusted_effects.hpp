#pragma once

#include "casestudy/statistics/regression.hpp"
#include "casestudy/trial/endpoints.hpp"

namespace driftmix::cgm {

/// A row for each subject: a constant, each arm but the reference, a zero in place of the baseline, and the covariates.
[[nodiscard]] Matrix effect_design(const std::vector<Subject>& subjects, const std::vector<std::string>& arms,
                                   const std::vector<Covariate>& covariates);
/// The columns of a table of effects, after those that say what each is of.
[[nodiscard]] Frame effect_frame(const std::vector<std::string>& leading);

/// Regressions of each follow-up endpoint on the arm, its baseline value and the covariates, in the subjects that have
/// all of those; docs/cgm.md has the models.
class AdjustedEffects {
 public:
  /// `endpoints` and `arms`, with the reference first, must outlive this.
  AdjustedEffects(const std::vector<Subject>& subjects, const Endpoints& endpoints,
                  const std::vector<std::string>& arms, const std::vector<Covariate>& covariates);

  /// A difference for each endpoint and a ratio for each rate of episodes: in all subjects, in those whose wear in
  /// follow-up is reliable, and without visits over the shared windows. With visits, a difference is that at the last
  /// one, under a mixed model for all of them.
  [[nodiscard]] Frame table() const;
  /// That model's differences at every visit, whose name stands in a first column.
  [[nodiscard]] Frame by_visit() const;
  /// The effect on time in range, if it was lower by some `shift` in each window that is missing.
  [[nodiscard]] Frame sensitivity() const;

 private:
  /// An outcome of each subject, and the design that it is regressed on. Either may hold NaN.
  struct Regression {
    Matrix design;
    Vector outcome;
    Vector exposure{};  ///< For a rate.
  };
  using Period = std::vector<PeriodOutcomes>;
  [[nodiscard]] Regression of_endpoint(Index j, const Period& period) const;
  [[nodiscard]] Regression of_events(Index j, const Period& period) const;
  /// The effect of each arm but the reference: from one regression, or for each visit from the mixed model.
  [[nodiscard]] std::vector<Coefficient> regressed(const Regression& regression, const Indices& kept) const;
  [[nodiscard]] std::vector<std::vector<Coefficient>> mixed(Index j, bool reliable_only) const;
  [[nodiscard]] Indices subjects_of(const Regression& regression, bool reliable_only) const;
  void add_population(Frame& table, const char* population, const Period& period, bool reliable_only) const;
  [[nodiscard]] Indices complete(const Regression& regression) const;
  void add_rows(Frame& table, const std::string& population, const std::string& endpoint, const Regression& regression,
                const Indices& kept, const std::vector<Coefficient>& effects) const;

  const Endpoints& endpoints_;
  const std::vector<std::string>& arms_;
  Indices arm_of_;
  Matrix design_;
};

}  // namespace driftmix::cgm
