#include "casestudy/trial/adjusted_effects.hpp"

#include "casestudy/statistics/repeated_measures.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::cgm {

Frame effect_frame(const std::vector<std::string>& leading) {
  return Frame(leading, "arm", "reference", "estimate", "lower", "upper", "p", "arm_mean", "reference_mean", "subjects",
               "reference_subjects");
}

Matrix effect_design(const std::vector<Subject>& subjects, const std::vector<std::string>& arms,
                     const std::vector<Covariate>& covariates) {
  Matrix design = Matrix::Zero(count(subjects), count(arms) + 1);
  for (Index s = 0; s < count(subjects); ++s)
    design(s, 0) = design(s, std::ranges::find(arms, subjects[s].arm) - arms.begin()) = 1;
  for (const Covariate& covariate : covariates) {
    const Matrix columns = covariate.design();
    design.conservativeResize(Eigen::NoChange, design.cols() + columns.cols());
    design.rightCols(columns.cols()) = columns;
  }
  return design;
}

AdjustedEffects::AdjustedEffects(const std::vector<Subject>& subjects, const Endpoints& endpoints,
                                 const std::vector<std::string>& arms, const std::vector<Covariate>& covariates)
    : endpoints_(endpoints), arms_(arms), design_(effect_design(subjects, arms, covariates)) {
  for (const Subject& subject : subjects) arm_of_.push_back(std::ranges::find(arms, subject.arm) - arms.begin());
}

AdjustedEffects::Regression AdjustedEffects::of_endpoint(Index j, const Period& period) const {
  Regression regression{design_, Vector(design_.rows())};
  for (Index s = 0; s < design_.rows(); ++s) {
    regression.outcome[s] = period[s].values[j];
    if (endpoints_.has_baseline) regression.design(s, count(arms_)) = endpoints_.baseline[s].values[j];
  }
  return regression;
}

AdjustedEffects::Regression AdjustedEffects::of_events(Index j, const Period& period) const {
  Regression regression{design_, Vector(design_.rows()), Vector(design_.rows())};
  for (Index s = 0; s < design_.rows(); ++s) {
    const PeriodOutcomes& before = endpoints_.baseline[s];
    regression.outcome[s] = period[s].events[j];
    regression.exposure[s] = period[s].days;
    // Half an episode gives a baseline without any a logarithm.
    if (endpoints_.has_baseline) regression.design(s, count(arms_)) = std::log((before.events[j] + 0.5) / before.days);
  }
  return regression;
}

Indices AdjustedEffects::complete(const Regression& regression) const {
  Indices kept;
  for (Index s = 0; s < design_.rows(); ++s) {
    const bool exposed = regression.exposure.size() == 0 || regression.exposure[s] > 0;
    if (regression.design.row(s).allFinite() && !std::isnan(regression.outcome[s]) && exposed) kept.push_back(s);
  }
  return kept;
}

Indices AdjustedEffects::subjects_of(const Regression& regression, bool reliable_only) const {
  Indices kept = complete(regression);
  std::erase_if(kept, [&](Index s) { return reliable_only && !endpoints_.follow_up[s].reliable; });
  return kept;
}

std::vector<Coefficient> AdjustedEffects::regressed(const Regression& regression, const Indices& kept) const {
  const Matrix design = regression.design(kept, Eigen::indexing::all);
  const Vector outcome = regression.outcome(kept);
  const Indices arms = entries_at(arm_of_, kept);
  const bool is_comparable = !endpoints_.shared_windows.empty() || !endpoints_.visits.empty();
  std::vector<Coefficient> effects(arms_.size() - 1);
  for (Index a = 1; a < count(arms_) && is_comparable; ++a) {
    if (std::min(std::ranges::count(arms, a), std::ranges::count(arms, 0)) < 2) continue;
    effects[a - 1] = regression.exposure.size() > 0 ? rate_coefficient(design, outcome, regression.exposure(kept), a)
                                                    : linear_coefficient(design, outcome, a);
  }
  return effects;
}

// The constant, the arms and the baseline have a coefficient at each visit, and the covariates one for all.
std::vector<std::vector<Coefficient>> AdjustedEffects::mixed(Index j, bool reliable_only) const {
  const Index visits = count(endpoints_.visits);
  const Index each = count(arms_) + 1;
  const Index shared = design_.cols() - each;
  RepeatedMeasures data{
      Matrix::Zero(visits * design_.rows(), visits * each + shared), Vector(visits * design_.rows()), {}, {}};
  Matrix sizes = Matrix::Zero(visits, count(arms_));
  for (Index v = 0; v < visits; ++v) {
    const Regression own = of_endpoint(j, endpoints_.at_visits[v]);
    for (const Index s : subjects_of(own, reliable_only)) {
      const Index row = count(data.subject);
      data.design.row(row).segment(v * each, each) = own.design.row(s).head(each);
      data.design.row(row).tail(shared) = own.design.row(s).tail(shared);
      data.outcome[row] = own.outcome[s];
      data.subject.push_back(s);
      data.visit.push_back(v);
      ++sizes(v, arm_of_[s]);
    }
  }
  data.design.conservativeResize(count(data.subject), Eigen::NoChange);
  data.outcome.conservativeResize(count(data.subject));
  const std::vector<Coefficient> all = fit_repeated_measures(data);
  std::vector<std::vector<Coefficient>> effects(visits);
  for (Index v = 0; v < visits; ++v) {
    for (Index a = 1; a < count(arms_); ++a)
      effects[v].push_back(std::min(sizes(v, 0), sizes(v, a)) >= 2 ? all[v * each + a] : Coefficient());
  }
  return effects;
}

void AdjustedEffects::add_rows(Frame& table, const std::string& population, const std::string& endpoint,
                               const Regression& regression, const Indices& kept,
                               const std::vector<Coefficient>& effects) const {
  const bool is_rate = regression.exposure.size() > 0;
  std::vector<Indices> members(arms_.size());
  for (const Index s : kept) members[arm_of_[s]].push_back(s);
  const auto mean_of = [&](const Indices& own) {
    return regression.outcome(own).sum() / (is_rate ? regression.exposure(own).sum() : static_cast<double>(own.size()));
  };
  for (Index a = 1; a < count(arms_); ++a) {
    const Coefficient& effect = effects[a - 1];
    const Vector limits = effect.with_limits();
    table.row(population, endpoint, is_rate ? "rate ratio" : "difference", arms_[a], arms_[0],
              is_rate ? Vector(limits.unaryExpr([](double log) { return std::exp(log); })) : limits, effect.p(),
              mean_of(members[a]), mean_of(members[0]), members[a].size(), members[0].size());
  }
}

void AdjustedEffects::add_population(Frame& table, const char* population, const Period& period,
                                     bool reliable_only) const {
  for (Index j = 0; j < count(endpoint_names); ++j) {
    const Regression regression = of_endpoint(j, period);
    const Indices kept = subjects_of(regression, reliable_only);
    add_rows(table, population, endpoint_names[j], regression, kept,
             endpoints_.visits.empty() ? regressed(regression, kept) : mixed(j, reliable_only).back());
  }
  for (Index j = 0; j < count(event_names); ++j) {
    const Regression regression = of_events(j, period);
    const Indices kept = subjects_of(regression, reliable_only);
    add_rows(table, population, event_names[j], regression, kept, regressed(regression, kept));
  }
}

Frame AdjustedEffects::table() const {
  Frame rows = effect_frame({"population", "endpoint", "measure"});
  add_population(rows, "all", endpoints_.follow_up, false);
  add_population(rows, "reliable", endpoints_.follow_up, true);
  if (endpoints_.visits.empty()) add_population(rows, "shared windows", endpoints_.shared, false);
  return rows;
}

Frame AdjustedEffects::by_visit() const {
  Frame rows = effect_frame({"visit", "endpoint", "measure"});
  for (Index j = 0; j < count(endpoint_names) && !endpoints_.visits.empty(); ++j) {
    const std::vector<std::vector<Coefficient>> effects = mixed(j, false);
    for (std::size_t v = 0; v < effects.size(); ++v) {
      const Regression regression = of_endpoint(j, endpoints_.at_visits[v]);
      add_rows(rows, endpoints_.visits[v].name, endpoint_names[j], regression, complete(regression), effects[v]);
    }
  }
  return rows;
}

// A missing window is taken to be like its subject's others, or as the regression predicts for a subject who has none,
// and then shifted. The estimate is linear in the outcomes, so it moves by the coefficient of the missing shares.
Frame AdjustedEffects::sensitivity() const {
  Frame rows("endpoint", "arm", "reference", "worse_in", "shift", "estimate", "lower", "upper", "p", "missing",
             "reference_missing");
  const Regression observed = of_endpoint(0, endpoints_.follow_up);
  const Indices kept = complete(observed);
  const Indices enrolled = complete({observed.design, Vector::Zero(design_.rows())});
  const auto planned = static_cast<double>(endpoints_.visits.empty() ? endpoints_.follow_up_windows.size() : 1);
  Matrix missing = Matrix::Zero(count(enrolled), count(arms_));
  Vector sizes = Vector::Zero(count(arms_));
  for (Index i = 0; i < count(enrolled); ++i) {
    const Index s = enrolled[i];
    missing(i, arm_of_[s]) = 1 - static_cast<double>(endpoints_.follow_up[s].windows) / planned;
    ++sizes[arm_of_[s]];
  }
  const std::vector<Coefficient> effects =
      endpoints_.visits.empty() ? regressed(observed, kept) : mixed(0, false).back();
  for (Index a = 1; a < count(arms_); ++a) {
    const Coefficient& seen = effects[a - 1];
    if (std::isnan(seen.estimate)) continue;
    const auto slope = [&](Index arm) {
      return linear_coefficient(observed.design(enrolled, Eigen::indexing::all), missing.col(arm), a).estimate;
    };
    for (const auto& [worse_in, per_point] :
         {std::pair("arm", slope(a)), {"reference", slope(0)}, {"both", slope(a) + slope(0)}}) {
      for (const double shift : {0, 5, 10, 15, 20, 30}) {
        const Coefficient moved{seen.estimate - shift * per_point, seen.error, seen.freedom};
        rows.row(endpoint_names[0], arms_[a], arms_[0], worse_in, shift, moved.with_limits(), moved.p(),
                 missing.col(a).sum() / sizes[a], missing.col(0).sum() / sizes[0]);
      }
    }
  }
  return rows;
}

}  // namespace driftmix::cgm
