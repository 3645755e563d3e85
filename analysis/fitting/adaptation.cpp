#include "driftmix/model.hpp"

#include "analysis/diagnosis/z_scores.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/data/censoring.hpp"
#include "core/data/dependence.hpp"
#include "core/data/labels.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"
#include "core/model/background.hpp"
#include "core/model/subject_curves.hpp"

namespace driftmix {
namespace {

/// The effects of one site on a model of one value. Their prior is Student's, so that a site which is unlike all
/// others is still learnt.
class SiteLearner {
  static constexpr double freedom = 4;
  static constexpr double lowest_log = -1e4;

 public:
  SiteLearner(const Model& model, Series rows, Index level) : model_(model), rows_(std::move(rows)), level_(level) {
    constexpr Index enough_rows = 1000;
    const std::vector<SubjectEffects>& tracking = model.background().tracking;
    const double correlation = tracking.empty() ? 0 : 1 - tracking[0].noise();
    if (!rows_.has_counts()) rows_.w /= rows_.w.mean();
    for (const Indices& own : rows_by_subject(rows_))
      rows_.w(own) /= 1 + correlation * static_cast<double>(own.size() - 1);
    const double total = rows_.w.sum();
    rows_ = rows_.sorted().thinned_to(enough_rows);
    rows_.w *= total / rows_.w.sum();
  }

  /// By Fisher scoring, with the rows' own scores for the information.
  [[nodiscard]] SiteEffect learnt() const {
    constexpr int most_steps = 30;
    Vector effects = centring_effects();
    Matrix precision;
    for (int step = 0; step < most_steps; ++step) {
      const Matrix scores = scores_at(effects);
      const Vector prior = (freedom + 1) / (freedom + effects.array().square());
      precision = scores.transpose() * rows_.w.asDiagonal() * scores;
      precision.diagonal() += prior;
      const Vector direction = solve_symmetric(precision, scores.transpose() * rows_.w - prior.cwiseProduct(effects));
      if (!improve(effects, direction)) break;
    }
    if (sample_quantile(row_logs(effects), 0.5) <= lowest_log) {
      throw InputError("the rows of '{}' lie beyond the model's bounds; fit it again, as with {}",
                       excerpt(model_.columns().covariates[model_.columns().site().value()].levels[level_]),
                       option_name("support", "-inf,inf"));
    }
    return {effects, Whitener(precision).precision().diagonal()};
  }

 private:
  [[nodiscard]] Model with_effects(const Vector& means) const {
    Background background = model_.background();
    background.adapted[level_] =
        std::make_shared<SiteEffects>(SiteEffects{{model_.columns().values[0], {means, Eigen::Vector3d::Zero()}}});
    return model_.with_background(background);
  }

  /// The level that puts half of the rows above their medians. Far from that, the likelihood would rather widen the
  /// site than move it.
  [[nodiscard]] Vector centring_effects() const {
    constexpr Index enough_rows = 25;
    constexpr int halvings = 26;
    constexpr double furthest = 12;  // The inverse sinh of a level, which is then nearly 100,000 deviations of sites.
    const Series some = rows_.thinned_to(enough_rows);
    const Vector none = Vector::Zero(3);
    Vector effects = none;
    double place = 0;
    for (int halving = 1; halving <= halvings; ++halving) {
      const double lead = normal_scores(with_effects(effects), some).cwiseSign().sum();
      place += std::ldexp(furthest, -halving) * std::clamp(lead, -1.0, 1.0);
      effects[0] = std::sinh(place);
    }
    return log_posterior(effects) > log_posterior(none) ? effects : none;
  }

  [[nodiscard]] Vector row_logs(const Vector& effects) const {
    return with_effects(effects).evaluate(rows_, &Distribution::logpdf).cwiseMax(lowest_log);
  }

  [[nodiscard]] Matrix scores_at(const Vector& effects) const {
    constexpr double nudge = 1e-3;
    Matrix scores(rows_.size(), effects.size());
    for (Index k = 0; k < effects.size(); ++k) {
      const Vector step = nudge * Vector::Unit(effects.size(), k);
      scores.col(k) = (row_logs(effects + step) - row_logs(effects - step)) / (2 * nudge);
    }
    return scores;
  }

  [[nodiscard]] double log_posterior(const Vector& effects) const {
    return row_logs(effects).dot(rows_.w) - (freedom + 1) / 2 * (effects.array().square() / freedom).log1p().sum();
  }

  /// Takes the best of some multiples of `direction`. Returns whether that gained anything.
  bool improve(Vector& effects, const Vector& direction) const {
    constexpr double least_gain = 1e-3;
    const Vector start = effects;
    const double before = log_posterior(start);
    double best = before;
    for (const double length : {0.1, 0.4, 1.0, 2.5, 8.0, 30.0}) {
      const double found = log_posterior(start + length * direction);
      if (found > best) std::tie(best, effects) = std::pair(found, Vector(start + length * direction));
    }
    return best - before > least_gain;
  }

  const Model& model_;
  Series rows_;
  Index level_;
};

/// Each value is learnt on its own. One that the site lacks keeps the distribution over all sites.
Model with_site(const Model& model, const Series& rows, Index level) {
  std::vector<SiteEffect> learnt(model.dim());
  parallel_for(model.dim(), [&](Index j) {
    const Series own = rows_of_value(rows, j);
    if (own.size() > 0) learnt[j] = SiteLearner(model.of_values({j}), own, level).learnt();
  });
  const auto effects = std::make_shared<SiteEffects>();
  for (Index j = 0; j < model.dim(); ++j) (*effects)[model.columns().values[j]] = learnt[j];
  Background background = model.background();
  background.adapted[level] = effects;
  return model.with_background(background);
}

}  // namespace

Model adapt(const Model& model, const Observations& data, Notes& notes) {
  const std::optional<Index> site = model.columns().site();
  if (!site) throw InputError("the model has no sites to add to; fit it with {}", option_name("site"));
  const CovariateColumn& column = model.columns().covariates[*site];
  if (data.sites.empty()) throw InputError("the data has no column '{}' to name each row's site", excerpt(column.name));
  std::vector<std::string> names = data.sites.names;
  std::erase_if(names, [&](const std::string& name) { return place_of_label(column.levels, name).has_value(); });
  const Model wider = model.with_sites(names);

  std::vector<Model> members;
  const std::vector<Indices> rows = model.groups().rows(data);
  Index learnt = 0;
  model.groups().each(notes, [&](Index group, Notes& own) {
    Model& member = members.emplace_back(wider.member(group));
    const Observations part = data.select(rows[group]);
    const std::vector<Indices> rows_of_site = part.sites.rows();
    for (Index s = 0; s < part.sites.size(); ++s) {
      const std::string& name = part.sites.names[s];
      const double level = wider.columns().covariates[*site].cell_of(name);
      Series at_site = part.series.select(rows_of_site[s]);
      at_site.covariates.col(*site).setConstant(level);
      if (!member.is_new_site(at_site.context(0))) {
        own.push_back(
            fmt::format("left out the {} row(s) of '{}', which the model knows", at_site.size(), excerpt(name)));
        continue;
      }
      member = with_site(member, at_site, static_cast<Index>(level));
      own.push_back(fmt::format("learnt the site '{}' from {} row(s)", excerpt(name), at_site.size()));
      ++learnt;
    }
  });
  if (learnt == 0) throw InputError("the data has no site that is new to the model");
  return {model.groups(), members, model.subjects()};
}

}  // namespace driftmix
