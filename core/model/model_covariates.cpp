// How a model fills in, checks and standardises the covariates of a context.
#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/model/background.hpp"
#include "driftmix/model.hpp"

namespace driftmix {

Model Model::conditioned(const std::vector<std::string>& words) const {
  return with_covariates(parse_given(words, columns_.covariates));
}

Model Model::with_covariates(const Vector& cells) const {
  Model copy = *this;
  copy.fixed_ = cells.array().isNaN().select(fixed_covariates(), cells);
  return copy;
}

Model Model::unconditioned() const {
  Model copy = *this;
  copy.fixed_ = {};
  return copy;
}

Model Model::with_usual_covariates() const {
  Model copy = *this;
  copy.takes_usual_ = true;
  return copy;
}

Vector Model::fixed_covariates() const {
  return fixed_.size() > 0 ? fixed_ : Vector::Constant(count(columns_.covariates), NAN);
}

Model Model::with_background(Background background, Index group) const {
  Model copy = *this;
  copy.parts_.at(group).background = std::make_shared<Background>(std::move(background));
  return copy;
}

Model Model::with_sites(const std::vector<std::string>& names) const {
  Model copy = *this;
  std::ranges::copy(names, std::back_inserter(copy.columns_.covariates[columns_.site().value()].levels));
  check_limits(copy.columns_.covariates);
  return copy;
}

Context Model::filled(Context context) const {
  const CovariateColumns& covariates = columns_.covariates;
  const Index told = context.covariates.size();
  if (told > 0 && told != count(covariates))
    throw InputError("the model has {} covariate(s), and a point has {}", covariates.size(), told);
  Vector cells = fixed_covariates();
  if (told > 0) cells = cells.array().isNaN().select(context.covariates, cells);
  const Part& own = part(context.group);
  for (Index k = 0; k < cells.size(); ++k) {
    if (!std::isnan(cells[k])) continue;
    const double t = own.periodic ? own.scaling.phase(context.t) : own.scaling.time(context.t);
    cells[k] = covariates[k].is_site() ? new_site : own.background->extents[k].usual_cell(t);
    if (covariates[k].is_site() || takes_usual_) continue;
    throw InputError("the model depends on '{}'; give it in the points, or as with {}", excerpt(covariates[k].name),
                     option_name("given", excerpt(covariates[k].name + "=" + covariates[k].word_of(cells[k]))));
  }
  context.covariates = cells;
  return context;
}

bool Model::is_new_site(const Context& context) const {
  const std::optional<Index> site = columns_.site();
  if (!site) return false;
  const Background& known = background(context.group);
  const double cell = context.covariates[*site];
  return !known.extents[*site].holds(cell) && !known.adapted.contains(static_cast<Index>(cell));
}

std::optional<Index> Model::covariate_outside(const Context& context) const {
  for (Index k = 0; k < context.covariates.size(); ++k) {
    if (!columns_.covariates[k].is_site() && !background(context.group).extents[k].holds(context.covariates[k]))
      return k;
  }
  return std::nullopt;
}

Context Model::with_standard_covariates(const Context& context) const {
  const Part& own = part(context.group);
  if (const std::optional<Index> k = covariate_outside(context); k && !own.extrapolate) {
    const CovariateColumn& covariate = columns_.covariates[*k];
    const Extent& extent = own.background->extents[*k];
    const std::string where = groups_.prefix(context.group.value_or(0)) + "'" + excerpt(covariate.name) + "'";
    const double cell = context.covariates[*k];
    if (!covariate.is_number())
      throw InputError("{} is '{}', which no fitted row was", where, excerpt(covariate.word_of(cell)));
    throw InputError("{} is {}, outside the fitted range, {} to {}; {} uses the nearer end", where, cell, extent.low,
                     extent.high, option_name("extrapolate"));
  }
  Context standard = context;
  for (Index k = 0; k < context.covariates.size(); ++k)
    standard.covariates[k] = own.background->extents[k].standardise(context.covariates[k]);
  if (const std::optional<Index> site = columns_.site()) {
    const auto adapted = own.background->adapted.find(static_cast<Index>(context.covariates[*site]));
    if (adapted != own.background->adapted.end()) standard.site_effects = adapted->second;
  }
  return standard;
}

}  // namespace driftmix
