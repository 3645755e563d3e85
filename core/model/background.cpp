#include "core/model/background.hpp"

#include "core/base/error.hpp"
#include "core/wrappers/warp.hpp"

namespace driftmix {
namespace {

const std::vector<std::string> covariate_kinds{"number", "category", "site"};

Json save_extent(const Extent& extent) {
  if (extent.rows.size() > 0) return {{"rows", save_vector(extent.rows)}};
  return {{"range", {extent.low, extent.high}}, {"usual", save_vector(extent.usual.reshaped())}};
}

Extent load_extent(const Json& saved, const CovariateColumn& covariate) {
  if (!covariate.is_number()) {
    const Vector rows = load_vector(saved, "rows");
    expect(rows.size() <= count(covariate.levels), "a covariate has more counts than levels");
    return {.rows = rows};
  }
  const Vector range = load_vector(saved, "range", 2);
  expect(range[0] <= range[1] && range[1] - range[0] < 1e140, "a covariate's range is reversed or too wide");
  return {range[0], range[1], load_vector(saved, "usual", 3 * Extent::times).reshaped(3, Extent::times)};
}

SiteEffects load_site_effects(const Json& saved, const Columns& columns) {
  SiteEffects effects;
  for (const std::string& name : columns.values) {
    const SiteEffect& own =
        effects[name] = {load_vector(saved.at(name), "mean", 3), load_vector(saved.at(name), "variance", 3)};
    expect(own.mean.norm() < 1e6 && own.variance.minCoeff() >= 0 && own.variance.maxCoeff() < 1e6,
           "a site's effect is out of range");
  }
  return effects;
}

SubjectEffects load_tracking(const Json& saved) {
  const Vector shares = load_vector(saved, "shares", 3);
  const Vector memories = load_vector(saved, "memories", 2);
  const SubjectEffects tracking{shares[0], shares[1], shares[2], memories[0], memories[1], saved.at("early_pace")};
  expect(shares.minCoeff() >= 0 && tracking.noise() > 1e-6 && memories.minCoeff() > 1e-9 && tracking.early_pace >= 0 &&
             tracking.early_pace < 1e6,
         "'tracking' is out of range");
  return tracking;
}

}  // namespace

Background Background::load(const Json& model, const Columns& columns) {
  Background background;
  for (Index k = 0; k < count(columns.covariates); ++k)
    background.extents.push_back(load_extent(model.at("extents").at(k), columns.covariates[k]));
  for (const Json& site : model.value("adapted", Json::array())) {
    background.adapted[load_integer(site, "level", 0, most_levels)] =
        std::make_shared<SiteEffects>(load_site_effects(site.at("effects"), columns));
  }
  const Json tracking = model.value("tracking", Json::array());  // Format 7 has that of its one value, and no list.
  for (const Json& own : tracking.is_array() ? tracking : Json::array({tracking}))
    background.tracking.push_back(load_tracking(own));
  for (const Json& range : model.value("open_range", Json::array()))
    background.open_range.push_back(load_interval(range));
  for (const Json& range : model.value("uncensored", Json::array()))
    background.uncensored.push_back(load_interval(range));
  for (const Index size : {count(background.tracking), count(background.open_range), count(background.uncensored)})
    expect(size == 0 || size == count(columns.values), "a list by value has the wrong length");
  return background;
}

Background Background::of_values(const Indices& kept) const {
  return {extents, adapted, entries_at(tracking, kept), entries_at(open_range, kept), entries_at(uncensored, kept)};
}

void Background::save_in(Json& model) const {
  for (const Extent& extent : extents) model["extents"].push_back(save_extent(extent));
  for (const auto& [level, effects] : adapted) {
    Json site{{"level", level}};
    for (const auto& [name, own] : *effects)
      site["effects"][name] = {{"mean", save_vector(own.mean)}, {"variance", save_vector(own.variance)}};
    model["adapted"].push_back(site);
  }
  for (const Interval& range : open_range) model["open_range"].push_back(save_interval(range));
  for (const Interval& range : uncensored) model["uncensored"].push_back(save_interval(range));
  for (const SubjectEffects& own : tracking) {
    model["tracking"].push_back({{"shares", {own.level, own.trend, own.drift}},
                                 {"memories", {own.trend_memory, own.drift_memory}},
                                 {"early_pace", own.early_pace}});
  }
}

void save_roles(const Columns& columns, Json& parent) {
  for (const CovariateColumn& own : columns.covariates) {
    const std::string& kind = covariate_kinds[static_cast<std::size_t>(own.kind)];
    parent["covariates"].push_back({{"name", own.name}, {"kind", kind}, {"levels", own.levels}});
  }
  if (!columns.discrete.empty()) parent["discrete"] = columns.discrete;
  if (columns.duration_unit > 0) parent["duration_unit"] = columns.duration_unit;
  if (!columns.subject.empty()) parent["subject"] = columns.subject;
}

void load_roles(const Json& parent, Columns& columns) {
  for (const Json& saved : parent.value("covariates", Json::array())) {
    const auto kind = std::ranges::find(covariate_kinds, saved.at("kind").get<std::string>());
    expect(kind != covariate_kinds.end(), "a covariate is of an unknown kind");
    const CovariateColumn own{saved.at("name"), static_cast<CovariateColumn::Kind>(kind - covariate_kinds.begin()),
                              saved.at("levels")};
    expect(own.is_number() == own.levels.empty(), "a number has levels, or a category has none");
    columns.covariates.push_back(own);
  }
  check_limits(columns.covariates);
  columns.discrete = parent.value("discrete", std::vector<std::string>());
  columns.duration_unit = parent.value("duration_unit", 0.0);
  columns.subject = parent.value("subject", "");
}

}  // namespace driftmix
