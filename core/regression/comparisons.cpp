#include "core/regression/comparisons.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// A sum of an aspect's means, each with something changed in every context.
struct Contrast {
  struct Side {
    double factor;
    std::function<void(Context&)> change;
  };

  Effect label;
  std::vector<Side> sides;
  Indices rows{};

  /// How it differs along another.
  [[nodiscard]] Contrast times(const Contrast& other) const {
    Contrast both{{.term = label.term + ":" + other.label.term,
                   .level = label.level + "; " + other.label.level,
                   .kind = Effect::Kind::interaction,
                   .covariate = label.term,
                   .other = other.label.term},
                  {},
                  rows};
    for (const Side& first : sides) {
      for (const Side& second : other.sides) {
        both.sides.push_back({first.factor * second.factor, [first, second](Context& context) {
                                first.change(context);
                                second.change(context);
                              }});
      }
    }
    return both;
  }
};

class ContrastMaker {
 public:
  explicit ContrastMaker(const FitTask& task) : task_(task), rows_(task.rows) {
    // Their mean then adds little to the error, even where the effect differs much from row to row.
    constexpr Index least_rows = 100;
    constexpr Index most_rows = 5000;
    constexpr Index rows_per_sampled = 8;
    sample_ =
        spread_over(all_indices(rows_.size()), std::clamp(rows_.size() / rows_per_sampled, least_rows, most_rows));
  }

  /// None for a cycle, or for a single time.
  [[nodiscard]] std::vector<Contrast> of_time() const {
    const Interval ends{sample_quantile(rows_.t, 0.05), sample_quantile(rows_.t, 0.95)};
    if (task_.request.period || ends.low == ends.high) return {};
    const auto at = [=](double share) {
      return [=](Context& context) { context.t = std::lerp(ends.low, ends.high, share); };
    };
    const double distance = (ends.high - ends.low) * (task_.times.high - task_.times.low);
    return {
        {label(task_.request.columns.time, task_.request.columns.dated ? "per day" : "per unit", Effect::Kind::slope),
         {{-1 / distance, at(0)}, {1 / distance, at(1)}},
         sample_}};
  }

  [[nodiscard]] std::vector<Contrast> of_term(const Axis& axis) const {
    return axis.levels > 0 ? of_levels(axis.covariate) : of_number(axis);
  }

 private:
  static Indices spread_over(const Indices& rows, Index most) {
    const Index chosen = std::min(count(rows), most);
    Indices some(chosen);
    for (Index k = 0; k < chosen; ++k) some[k] = rows[(2 * k + 1) * count(rows) / (2 * chosen)];
    return some;
  }

  static Effect label(const std::string& term, std::string level, Effect::Kind kind, std::string other = "") {
    return {.term = term, .level = std::move(level), .kind = kind, .covariate = term, .other = std::move(other)};
  }

  /// Between its 5th and its 95th centile at each row's time, or else between its ends.
  [[nodiscard]] std::vector<Contrast> of_number(const Axis& axis) const {
    constexpr double least_distance = 1e-3;
    const Index k = axis.covariate;
    const CovariateColumn& column = task_.request.columns.covariates[k];
    const Extent extent = Extent::of(rows_, k, column);
    const auto mean_of = [&](Extent::Level level) {
      return weighted_mean(Vector(rows_.t(sample_)).unaryExpr([&](double t) { return extent.usual_cell(t, level); }),
                           rows_.w(sample_))[0];
    };
    Interval ends{mean_of(Extent::fifth), mean_of(Extent::ninety_fifth)};
    const bool takes_ends = ends.high - ends.low < least_distance;
    if (takes_ends) ends = {extent.low, extent.high};
    const auto at = [=](double share) {
      return [=](Context& context) {
        context.covariates[k] = takes_ends ? std::lerp(ends.low, ends.high, share)
                                           : std::lerp(extent.usual_cell(context.t, Extent::fifth),
                                                       extent.usual_cell(context.t, Extent::ninety_fifth), share);
      };
    };
    const Interval range = task_.covariates[k];
    const double distance = (ends.high - ends.low) * (range.high - range.low);
    std::vector<Contrast> found{{label(column.name, "per unit", Effect::Kind::slope),
                                 {{-1 / distance, at(0)}, {1 / distance, at(1)}},
                                 sample_}};
    if (axis.splines.degree > 1)
      found.push_back(
          {label(column.name, "bend", Effect::Kind::bend), {{-0.5, at(0)}, {1, at(0.5)}, {-0.5, at(1)}}, sample_});
    return found;
  }

  /// A site is compared in its own rows, as it may have seen only a part of the times.
  [[nodiscard]] std::vector<Contrast> of_levels(Index k) const {
    constexpr Index least_rows = 8;
    const CovariateColumn& column = task_.request.columns.covariates[k];
    const std::vector<Indices> seen = rows_by(rows_.size(), [&](Index row) { return rows_.covariates(row, k); });
    const Index each = std::max(4 * count(sample_) / count(seen), least_rows);
    const auto at = [k](double cell) { return [=](Context& context) { context.covariates[k] = cell; }; };
    const double first = column.is_site() ? new_site : rows_.covariates(seen[0][0], k);
    std::vector<Contrast> found;
    for (const Indices& own : seen) {
      const double cell = rows_.covariates(own[0], k);
      if (cell == first) continue;
      const std::string other = column.is_site() ? "" : column.word_of(first);
      found.push_back({label(column.name, column.word_of(cell) + (first > 0 ? " against " + other : ""),
                             Effect::Kind::level, other),
                       {{-1, at(first)}, {1, at(cell)}},
                       spread_over(column.is_site() ? own : sample_, column.is_site() ? each / 4 + 2 : each)});
    }
    return found;
  }

  const FitTask& task_;
  const Series& rows_;
  Indices sample_;
};

std::vector<Contrast> comparisons_of(const FitTask& task, const Regression& regression, const Predictor& location) {
  const ContrastMaker maker(task);
  std::map<Index, std::vector<Contrast>> by_axis{{Axis::time, maker.of_time()}};
  std::vector<Contrast> all = by_axis[Axis::time];
  for (Index k = 1; k < count(regression.terms()); ++k) {
    const auto& [term, role, penalties] = regression.terms()[k];
    const bool is_evident = k < count(location.priors) && location.priors[k].bayes_factor > Regression::strong_evidence;
    if (role == PenalisedTerm::effect || role == PenalisedTerm::site) {
      std::ranges::copy(by_axis[term.first.covariate] = maker.of_term(term.first), std::back_inserter(all));
    } else if (role == PenalisedTerm::with_time || (role == PenalisedTerm::with_another && is_evident)) {
      for (const Contrast& first : by_axis[term.first.covariate]) {
        for (const Contrast& second : by_axis[term.second.covariate]) {
          if (first.label.kind != Effect::Kind::bend && second.label.kind != Effect::Kind::bend)
            all.push_back(first.times(second));
        }
      }
    }
  }
  return all;
}

/// The estimate of a comparison, and its standard error. `sides` holds the rows of each side.
Estimate estimate_of(const Contrast& comparison, const std::vector<std::vector<SparseRow>>& sides, const Vector& shares,
                     const Aspect& aspect) {
  const Index parts = count(aspect.predictors);
  std::vector<Vector> gradients;
  for (const AdditiveFunction& own : aspect.predictors) gradients.emplace_back(Vector::Zero(own.coefficients.cols()));
  double estimate = 0;
  for (std::size_t s = 0; s < sides.size(); ++s) {
    Matrix found(1 + parts, shares.size());
    for (Index i = 0; i < shares.size(); ++i)
      found.col(i) = shares[i] * aspect.of(Vector::NullaryExpr(
                                     parts, [&](Index p) { return aspect.predictors[p].mean(sides[s][i]); }));
    const double mean = aspect.is_ratio ? std::max(found.row(0).sum(), 1e-300) : found.row(0).sum();
    const double factor = comparison.sides[s].factor;
    estimate += factor * (aspect.is_ratio ? std::log(mean) : mean);
    for (Index p = 0; p < parts; ++p) {
      for (Index i = 0; i < shares.size(); ++i)
        sides[s][i].add_to(gradients[p], factor * found(1 + p, i) / (aspect.is_ratio ? mean : 1));
    }
  }
  double variance = 0;
  for (Index p = 0; p < parts; ++p) {
    const Matrix& coefficients = aspect.predictors[p].coefficients;
    Vector errors = Vector::Zero(coefficients.rows());
    for (Index place = 0; place < coefficients.cols(); ++place) {
      if (gradients[p][place] != 0) errors += gradients[p][place] * coefficients.col(place);
    }
    variance += errors.tail(errors.size() - 1).squaredNorm();
  }
  return {estimate, std::sqrt(variance)};
}

}  // namespace

std::vector<Effect> compared(const FitTask& task, const Regression& regression, const Predictor& location,
                             const std::string& value, const std::vector<Aspect>& aspects) {
  std::vector<Effect> effects;
  for (const Contrast& comparison : comparisons_of(task, regression, location)) {
    std::vector<std::vector<SparseRow>> sides;
    for (const Contrast::Side& side : comparison.sides) {
      std::vector<SparseRow>& own = sides.emplace_back();
      for (const Index row : comparison.rows) {
        Context context = task.rows.context(row);
        side.change(context);
        own.push_back(regression.basis().at(context));
      }
    }
    const Vector shares = task.rows.w(comparison.rows) / task.rows.w(comparison.rows).sum();
    for (const Aspect& aspect : aspects) {
      const auto [estimate, error] = estimate_of(comparison, sides, shares, aspect);
      if (!std::isfinite(estimate + error)) continue;
      Effect& effect = effects.emplace_back(comparison.label);
      effect.value = value;
      effect.aspect = aspect.name;
      effect.is_ratio = aspect.is_ratio;
      effect.error = rounded_within(error, 1e-3 * error);
      effect.estimate = rounded_within(estimate, 1e-3 * error);
      if (effect.kind == Effect::Kind::bend || effect.kind == Effect::Kind::interaction) break;
    }
  }
  return effects;
}

}  // namespace driftmix
