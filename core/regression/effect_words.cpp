#include "core/regression/effect_words.hpp"

#include "core/base/strings.hpp"

namespace driftmix {
namespace {

constexpr double moderate_evidence = 3;  // A Bayes factor for a term that varies.

std::string quoted_name(const std::string& name) { return fmt::format("'{}'", excerpt(name)); }

class EffectWriter {
 public:
  EffectWriter(const FitTask& task, const Regression& regression, const RegressedValue& value)
      : covariates_(task.request.columns.covariates), all_(task.rows), regression_(regression), value_(value) {
    constexpr Index enough_rows = 100;
    some_ = all_.thinned_to(enough_rows);
  }

  [[nodiscard]] std::string sentence(Index k) const {
    const ValueFit& fit = value_.predictors();
    const std::string name = quoted_name(covariates_[k].name);
    std::vector<std::string> clauses;
    if (!clear_terms(fit.location, k).empty()) clauses.push_back(on_median(k));
    if (const std::vector<std::string> partners = partners_in(k); !partners.empty())
      clauses.push_back(fmt::format("that effect varies with {}", fmt::join(partners, " and with ")));
    for (const auto& [predictor, word] : {std::pair(&fit.log_scale, "spread"), std::pair(&fit.skew, "skew")}) {
      if (clear_terms(*predictor, k).empty()) continue;
      clauses.push_back(clauses.empty() ? fmt::format("changes the {} of {}", word, quoted_name(value_.name))
                                        : fmt::format("it changes the {} too", word));
    }
    if (!clauses.empty()) return fmt::format("{} {}", name, fmt::join(clauses, "; "));
    std::string verdict = fmt::format("{} has no clear effect on {}", name, quoted_name(value_.name));
    if (!regression_.terms_above(moderate_evidence, fit.location, k).empty())
      verdict += fmt::format(", though on moderate evidence it {}", on_median(k));
    return verdict;
  }

 private:
  [[nodiscard]] Indices clear_terms(const Predictor& predictor, Index k) const {
    return regression_.terms_above(Regression::strong_evidence, predictor, k);
  }

  [[nodiscard]] std::string on_median(Index k) const {
    return covariates_[k].is_number() ? of_number(k) : of_levels(k);
  }

  [[nodiscard]] std::vector<std::string> partners_in(Index k) const {
    std::vector<std::string> names;
    for (const Index place : clear_terms(value_.predictors().location, k)) {
      const Term& term = regression_.terms()[place].term;
      const Index other = term.first.covariate == k ? term.second.covariate : term.first.covariate;
      if (term.is_interaction()) names.push_back(other == Axis::time ? "time" : quoted_name(covariates_[other].name));
    }
    return names;
  }

  /// The mean of the rows' medians, if covariate `k` were `cell(t)` in all of them.
  [[nodiscard]] double mean_median(Index k, const std::function<double(double t)>& cell) const {
    Series rows = some_;
    rows.covariates.col(k) = rows.t.unaryExpr(cell);
    const SparseRows design = regression_.basis().at(rows);
    const Vector locations = Regression::mean_of(value_.predictors().location).means(design);
    const Vector log_scales = Regression::mean_of(value_.predictors().log_scale).means(design);
    const Vector skews = Regression::mean_of(value_.predictors().skew).means(design);
    return Vector(Vector::NullaryExpr(rows.size(),
                                      [&](Index i) {
                                        return value_.restored(
                                            Placement::of_predictors(locations[i], log_scales[i], skews[i]).value(0));
                                      }))
        .mean();
  }

  [[nodiscard]] std::string of_number(Index k) const {
    const Extent extent = Extent::of(all_, k, covariates_[k]);
    const Vector medians = Vector::LinSpaced(9, 0, 1).unaryExpr([&](double share) {
      return mean_median(k, [&](double t) {
        return std::lerp(extent.usual_cell(t, Extent::fifth), extent.usual_cell(t, Extent::ninety_fifth), share);
      });
    });
    const double change = medians[medians.size() - 1] - medians[0];
    const double range = medians.maxCoeff() - medians.minCoeff();
    const std::string what = fmt::format("the median of {}", quoted_name(value_.name));
    const char* where = "from its own 5th to its 95th centile";
    if (std::abs(change) < 0.8 * range)
      return fmt::format("moves {} both ways, by up to {:.3g}, {}", what, range, where);
    return fmt::format("{} {} by {:.3g}, {}", change > 0 ? "raises" : "lowers", what, std::abs(change), where);
  }

  [[nodiscard]] std::string of_levels(Index k) const {
    const Extent extent = Extent::of(all_, k, covariates_[k]);
    const Indices seen = indices_where(extent.rows.size(), [&](Index level) { return extent.rows[level] > 0; });
    const Vector medians = Vector::NullaryExpr(count(seen), [&](Index i) {
      return mean_median(k, [&](double /*t*/) { return static_cast<double>(seen[i]); });
    });
    Index highest = 0;
    Index lowest = 0;
    const double range = medians.maxCoeff(&highest) - medians.minCoeff(&lowest);
    const std::vector<std::string>& levels = covariates_[k].levels;
    return fmt::format("makes the median of {} {:.3g} higher for {} than for {}{}", quoted_name(value_.name), range,
                       quoted_name(levels[seen[highest]]), quoted_name(levels[seen[lowest]]),
                       count(seen) > 2 ? ", with the others between" : "");
  }

  const CovariateColumns& covariates_;
  const Series& all_;
  const Regression& regression_;
  const RegressedValue& value_;
  Series some_;
};

}  // namespace

std::vector<std::string> effects_in_words(const FitTask& task, const Regression& regression,
                                          const RegressedValue& value) {
  const EffectWriter writer(task, regression, value);
  std::vector<std::string> sentences(task.request.columns.covariates.size());
  for (Index k = 0; k < count(sentences); ++k) sentences[k] = writer.sentence(k);
  return sentences;
}

}  // namespace driftmix
