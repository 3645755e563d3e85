#include "core/regression/effect_words.hpp"

#include "core/base/strings.hpp"
#include "core/base/value_notes.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

std::string quoted_name(const std::string& name) { return fmt::format("'{}'", excerpt(name)); }

double evidence_of(const Effect& effect) { return std::abs(effect.estimate) / std::max(effect.error, 1e-300); }

/// The strongest row of each clear thing that a covariate does to a value, among so many `values`.
std::vector<Effect> clear_effects(const std::vector<Effect>& effects, const std::string& covariate,
                                  const std::string& value, Index values) {
  std::vector<std::vector<Effect>> families;
  for (const Effect& effect : effects) {
    const bool is_second = effect.kind == Effect::Kind::interaction && effect.other == covariate;
    if (effect.value != value || (effect.covariate != covariate && !is_second)) continue;
    const auto family = std::ranges::find_if(families, [&](const std::vector<Effect>& own) {
      return own[0].term == effect.term && own[0].aspect == effect.aspect && own[0].kind == effect.kind;
    });
    (family == families.end() ? families.emplace_back() : *family).push_back(effect);
  }
  std::vector<Effect> clear;
  for (const std::vector<Effect>& family : families) {
    const Effect strongest = std::ranges::max(family, {}, evidence_of);
    const bool is_main = strongest.kind <= Effect::Kind::slope && !strongest.aspect.starts_with("spread");
    const double p = 2 * normal_cdf(-evidence_of(strongest)) * static_cast<double>(count(family) * values);
    if (p < (is_main ? 0.05 : 0.01)) clear.push_back(strongest);
  }
  return clear;
}

std::string clause_of(const Effect& effect, const std::string& covariate) {
  std::string aspect = effect.aspect;
  if (effect.is_ratio) aspect.erase(aspect.find(" ratio"), 6);
  if (effect.kind == Effect::Kind::bend)
    return fmt::format("the {} bends {}", aspect, effect.estimate > 0 ? "downwards" : "upwards");
  if (effect.kind == Effect::Kind::interaction) {
    return fmt::format("its effect on the {} varies with {}", aspect,
                       quoted_name(effect.other == covariate ? effect.covariate : effect.other));
  }
  const Eigen::Vector3d numbers = with_limits(effect, 0.95);
  const std::string size = effect.is_ratio
                               ? fmt::format("×{:.4g} ({:.4g} to {:.4g})", numbers[0], numbers[1], numbers[2])
                               : fmt::format("{:+.3g} ({:.3g} to {:.3g})", numbers[0], numbers[1], numbers[2]);
  if (effect.kind == Effect::Kind::slope) return fmt::format("{} {} per unit", aspect, size);
  const std::string level = effect.level.substr(0, effect.level.rfind(" against " + effect.other));
  return fmt::format("{} {} for {} against {}", aspect, size, quoted_name(level),
                     effect.other.empty() ? "all" : quoted_name(effect.other));
}

std::string sentence_on_one(const std::vector<Effect>& effects, const std::string& covariate, const std::string& value,
                            Index values) {
  std::vector<std::string> clauses;
  for (const Effect& effect : clear_effects(effects, covariate, value, values))
    clauses.push_back(clause_of(effect, covariate));
  if (clauses.empty()) return fmt::format("{} has no clear effect on {}", quoted_name(covariate), quoted_name(value));
  return fmt::format("{} on {}: {}", quoted_name(covariate), quoted_name(value), fmt::join(clauses, "; "));
}

std::string sentence_on_many(const std::vector<Effect>& effects, const std::string& covariate,
                             const std::vector<std::string>& values) {
  std::multimap<double, std::string> ranked;
  for (const std::string& value : values) {
    const std::vector<Effect> clear = clear_effects(effects, covariate, value, count(values));
    if (!clear.empty()) ranked.emplace(-evidence_of(std::ranges::max(clear, {}, evidence_of)), quoted_name(value));
  }
  if (ranked.empty()) return fmt::format("{} has no clear effect on any value", quoted_name(covariate));
  std::vector<std::string> names;
  for (const auto& entry : ranked) names.push_back(entry.second);
  return fmt::format("{} has a clear effect on {} of the {} values: {}", quoted_name(covariate), names.size(),
                     values.size(), first_few(names, 4));
}

}  // namespace

Eigen::Vector3d with_limits(const Effect& effect, double level) {
  const double margin = normal_quantile((1 + level) / 2) * effect.error;
  const Eigen::Array3d numbers = effect.estimate + Eigen::Array3d(0, -margin, margin);
  return effect.is_ratio ? numbers.unaryExpr([](double own) { return std::exp(own); }).eval() : numbers;
}

std::vector<std::string> effects_in_words(const std::vector<Effect>& effects, const Columns& columns) {
  constexpr Index most_sentences = 9;
  const bool are_many = count(columns.values) > 1 && count(columns.values) * count(columns.covariates) > most_sentences;
  std::vector<std::string> sentences;
  for (const CovariateColumn& covariate : columns.covariates) {
    if (are_many) sentences.push_back(sentence_on_many(effects, covariate.name, columns.values));
    for (Index j = 0; j < count(columns.values) && !are_many; ++j)
      sentences.push_back(sentence_on_one(effects, covariate.name, columns.values[j], count(columns.values)));
  }
  return sentences;
}

}  // namespace driftmix
