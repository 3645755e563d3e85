#pragma once

#include "core/additive/terms/basis.hpp"
#include "core/additive/terms/penalties.hpp"

// Which terms a regression has, and their penalties. A new kind of term is added here.
namespace driftmix {

struct PenalisedTerm {
  /// In the order in which the terms stand.
  enum Role : Index { time, effect, site, site_slope, with_time, with_another, roles };

  Term term;
  Role role;
  std::vector<Penalty> penalties{};  ///< None for a term that cannot vary in these rows.

  /// The changes of its coefficients that a linear model would have, as columns: levels, a line, and for a covariate
  /// alone a parabola. A site and a pair of covariates have none.
  [[nodiscard]] Matrix plain_directions() const;
};

/// A curve of time, an effect of each covariate, and interactions with time and, among a few covariates, in pairs.
[[nodiscard]] std::vector<PenalisedTerm> terms_for(const Series& standard, const CovariateColumns& covariates,
                                                   Index most_knots);

}  // namespace driftmix
