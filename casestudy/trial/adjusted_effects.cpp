#include "casestudy/trial/adjusted_effects.hpp"

#include "core/math/statistics.hpp"

namespace driftmix::cgm {

AdjustedEffects::AdjustedEffects(const std::vector<Subject>& subjects, const Endpoints& endpoints,
                                 const std::vector<std::string>& arms, const std::vector<Covariate>& covariates)
    : endpoints_(endpoints), arms_(arms), design_(Matrix::Zero(count(subjects), count(arms) + 1)) {
  for (Index s = 0; s < count(subjects); ++s) {
    arm_of_.push_back(std::ranges::find(arms, subjects[s].arm) - arms.begin());
    design_(s, 0) = design_(s, arm_of_[s]) = 1;
  }
  for (const Covariate& covariate : covariates) {
    const Matrix columns = covariate.design();
    design_.conservativeResize(Eigen::NoChange, design_.cols() + columns.cols());
    design_.rightCols(columns.cols()) = columns;
  }
}

AdjustedEffects::Regression AdjustedEffects::of_endpoint(Index j) const {
  Regression regression{design_, Vector(design_.rows())};
  for (Index s = 0; s < design_.rows(); ++s) {
    regression.outcome[s] = endpoints_.follow_up[s].values[j];
    if (endpoints_.has_baseline) regression.design(s, count(arms_)) = endpoints_.baseline[s].values[j];
  }
  return regression;
}

AdjustedEffects::Regression AdjustedEffects::of_events(Index j) const {
  Regression regression{design_, Vector(design_.rows()), Vector(design_.rows())};
  for (Index s = 0; s < design_.rows(); ++s) {
    const PeriodOutcomes& before = endpoints_.baseline[s];
    regression.outcome[s] = endpoints_.follow_up[s].events[j];
    regression.exposure[s] = endpoints_.follow_up[s].days;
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

void AdjustedEffects::add_rows(Frame& table, const std::string& endpoint, const Regression& regression,
                               bool reliable_only) const {
  const bool is_rate = regression.exposure.size() > 0;
  Indices kept = complete(regression);
  std::erase_if(kept, [&](Index s) { return reliable_only && !endpoints_.follow_up[s].reliable; });
  std::vector<Indices> members(arms_.size());
  for (const Index s : kept) members[arm_of_[s]].push_back(s);
  const auto mean_of = [&](const Indices& own) {
    return regression.outcome(own).sum() / (is_rate ? regression.exposure(own).sum() : static_cast<double>(own.size()));
  };
  const Matrix design = regression.design(kept, Eigen::indexing::all);
  const Vector outcome = regression.outcome(kept);
  for (Index a = 1; a < count(arms_); ++a) {
    Coefficient effect;
    if (endpoints_.comparable && std::min(members[a].size(), members[0].size()) >= 2)
      effect = is_rate ? rate_coefficient(design, outcome, regression.exposure(kept), a)
                       : linear_coefficient(design, outcome, a);
    const Vector limits = effect.estimate + effect.margin() * Eigen::Array3d(0, -1, 1);
    table.row(reliable_only ? "reliable" : "all", endpoint, is_rate ? "rate ratio" : "difference", arms_[a], arms_[0],
              is_rate ? Vector(limits.unaryExpr([](double log) { return std::exp(log); })) : limits, effect.p(),
              mean_of(members[a]), mean_of(members[0]), members[a].size(), members[0].size());
  }
}

Frame AdjustedEffects::table() const {
  Frame rows("population", "endpoint", "measure", "arm", "reference", "estimate", "lower", "upper", "p", "arm_mean",
             "reference_mean", "subjects", "reference_subjects");
  for (const bool reliable_only : {false, true}) {
    for (Index j = 0; j < count(endpoint_names); ++j) add_rows(rows, endpoint_names[j], of_endpoint(j), reliable_only);
    for (Index j = 0; j < count(event_names); ++j) add_rows(rows, event_names[j], of_events(j), reliable_only);
  }
  return rows;
}

// A missing window is taken to be like its subject's others, or as the regression predicts for a subject who has none,
// and then shifted. The estimate is linear in the outcomes, so it moves by the coefficient of the missing shares.
Frame AdjustedEffects::sensitivity() const {
  Frame rows("endpoint", "arm", "reference", "worse_in", "shift", "estimate", "lower", "upper", "p", "missing",
             "reference_missing");
  const Regression observed = of_endpoint(0);
  const Indices kept = complete(observed);
  const Indices enrolled = complete({observed.design, Vector::Zero(design_.rows())});
  const auto planned = static_cast<double>(endpoints_.follow_up_windows.size());
  Matrix missing = Matrix::Zero(count(enrolled), count(arms_));
  Vector sizes = Vector::Zero(count(arms_));
  for (Index i = 0; i < count(enrolled); ++i) {
    const Index s = enrolled[i];
    missing(i, arm_of_[s]) = 1 - static_cast<double>(endpoints_.follow_up[s].windows) / planned;
    ++sizes[arm_of_[s]];
  }
  for (Index a = 1; a < count(arms_) && endpoints_.comparable; ++a) {
    const Coefficient seen = linear_coefficient(observed.design(kept, Eigen::indexing::all), observed.outcome(kept), a);
    if (std::isnan(seen.estimate)) continue;
    const auto slope = [&](Index arm) {
      return linear_coefficient(observed.design(enrolled, Eigen::indexing::all), missing.col(arm), a).estimate;
    };
    for (const auto& [worse_in, per_point] :
         {std::pair("arm", slope(a)), {"reference", slope(0)}, {"both", slope(a) + slope(0)}}) {
      for (const double shift : {0, 5, 10, 15, 20, 30}) {
        const Coefficient moved{seen.estimate - shift * per_point, seen.error, seen.freedom};
        rows.row(endpoint_names[0], arms_[a], arms_[0], worse_in, shift, moved.estimate,
                 moved.estimate - moved.margin(), moved.estimate + moved.margin(), moved.p(),
                 missing.col(a).sum() / sizes[a], missing.col(0).sum() / sizes[0]);
      }
    }
  }
  return rows;
}

}  // namespace driftmix::cgm
