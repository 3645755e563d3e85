#pragma once

#include "core/additive/subject_effects.hpp"
#include "core/data/covariates.hpp"
#include "core/io/json.hpp"
#include "driftmix/observations.hpp"

namespace driftmix {

/// What a model knows of one group's rows beside their distribution.
struct Background {
  std::vector<Extent> extents{};                                  ///< One for each covariate.
  std::map<Index, std::shared_ptr<const SiteEffects>> adapted{};  ///< By the site's place among the levels.
  std::vector<SubjectEffects> tracking{};  ///< For each value, if some subject had several visits.
  /// For each value, how far a forecast may go towards a bound that was only inferred. It may be empty.
  Support open_range{};
  /// For each value, beyond which all cells were censored. It may be empty.
  Support uncensored{};

  [[nodiscard]] Background of_values(const Indices& kept) const;
  [[nodiscard]] static Background load(const Json& model, const Columns& columns);
  void save_in(Json& model) const;
};

/// The covariates, the discrete values, the unit of durations and the subject of `columns`, each only if it has them.
void save_roles(const Columns& columns, Json& parent);
void load_roles(const Json& parent, Columns& columns);

}  // namespace driftmix
