#include "driftmix/model.hpp"

#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/data/labels.hpp"
#include "core/distributions/cell_probability.hpp"
#include "core/model/background.hpp"
#include "core/model/subject_curves.hpp"
#include "core/wrappers/marginal.hpp"
#include "core/wrappers/placed.hpp"

namespace driftmix {
namespace {

constexpr double longest_forecast = 10;  // In fitted ranges.

}  // namespace

Model::Model(std::string method, Columns columns, Scaling scaling, Fit fit)
    : method_(std::move(method)),
      columns_(std::move(columns)),
      parts_{{std::move(scaling), std::move(fit), std::make_shared<Background>()}},
      subjects_(std::make_shared<SubjectCurves>()) {}

Model::Model(Groups groups, const std::vector<Model>& members) : Model(std::move(groups), members, {}) {}

Model::Model(Groups groups, const std::vector<Model>& members, SubjectCurves subjects)
    : method_(members.at(0).method_),
      columns_(members[0].columns_),
      groups_(std::move(groups)),
      group_column_(groups_.column),
      subjects_(std::make_shared<SubjectCurves>(std::move(subjects))) {
  expect(count(members) == groups_.size(), "each group needs one model");
  for (const Model& own : members) {
    const Columns& other = own.columns_;
    expect(other.values == columns_.values && other.dated == columns_.dated && other.clock == columns_.clock &&
               other.covariates == columns_.covariates && own.method_ == method_,
           "the groups' models have different columns or methods");
    parts_.push_back(own.part());
  }
  fixed_ = members[0].fixed_;
  takes_usual_ = members[0].takes_usual_;
}

const Model::Part& Model::part(std::optional<Index> group) const {
  if (group || !groups_.has_column()) return parts_.at(group.value_or(0));
  throw InputError("the model has a distribution for each '{}'; choose one, as with {}", excerpt(groups_.column),
                   option_name("group", excerpt(groups_.names[0])));
}

bool Model::repeats_an_end(const Context& context) const {
  const Part& own = part(context.group);
  const Scaling& range = own.scaling;
  const double slack = 1e-9 * (range.end - range.start);
  return !own.periodic && !(context.t >= range.start - slack && (own.forecast || context.t <= range.end + slack));
}

bool Model::covers(const Context& context) const {
  return covers_time(context) && (part(context.group).extrapolate || !covariate_outside(filled(context)));
}

bool Model::covers_time(const Context& context) const {
  const Part& own = part(context.group);
  if (repeats_an_end(context)) return own.extrapolate;
  const Scaling& range = own.scaling;
  return own.periodic || context.t - range.end <= longest_forecast * (range.end - range.start);
}

std::optional<CentileDoubt> Model::doubt(const Context& context, Index value) const {
  if (value < 0 || value >= dim()) throw std::out_of_range("the model has no value at that place");
  return part(context.group).fit.process->doubt(standard(context), value);
}

Model Model::of_values(const Indices& kept) const {
  if (kept == all_indices(dim())) return *this;
  if (kept.empty() || std::ranges::min(kept) < 0 || std::ranges::max(kept) >= dim())
    throw std::out_of_range("the model has no value at that place");
  Model copy = *this;
  const std::vector<std::string>& names = copy.columns_.values = entries_at(columns_.values, kept);
  const auto is_left_out = [&](const std::string& name) { return std::ranges::count(names, name) == 0; };
  std::erase_if(copy.columns_.discrete, is_left_out);
  for (Part& own : copy.parts_) {
    own.scaling = own.scaling.of_values(kept);
    own.fit.process = marginal(own.fit.process, kept);
    own.background = std::make_shared<Background>(own.background->of_values(kept));
    std::erase_if(own.fit.report.effects, [&](const Effect& effect) { return is_left_out(effect.value); });
  }
  return copy;
}

std::optional<Vector> Model::location_errors(const Context& context) const {
  return part(context.group).fit.process->location_errors(standard(context));
}

Context Model::standard(const Context& asked) const {
  const Part& own = part(asked.group);
  const Scaling& range = own.scaling;
  if (!std::isfinite(asked.t)) throw InputError("a time is NaN or infinite");
  const Context context = with_standard_covariates(filled(asked));
  if (own.periodic) return context.at(range.phase(context.t));
  const bool is_later = context.t > range.end;
  if (!covers_time(context)) {
    std::string advice = option_name("extrapolate") + " uses the nearer end";
    if (is_later && can_forecast()) advice += fmt::format(", and {} goes on from it", option_name("forecast"));
    if (is_later && own.forecast)
      advice = fmt::format("a forecast reaches at most {} times as far again", longest_forecast);
    throw InputError("{}time {} is outside the fitted range, {} to {}; {}", groups_.prefix(context.group.value_or(0)),
                     columns_.format_time(context.t), columns_.format_time(range.start),
                     columns_.format_time(range.end), advice);
  }
  Context placed = context;
  if (is_later && own.forecast) placed.ahead += context.t - range.end;
  placed = range.standardise(placed);
  if (placed.ahead > 0) check_forecast(asked, placed);
  return placed;
}

void Model::check_forecast(const Context& asked, const Context& placed) const {
  constexpr Index draws = 200;
  constexpr double most_piled = 0.25;
  const Part& own = part(asked.group);
  const Support& open = own.background->open_range;
  if (open.empty()) return;
  Rng rng(0, "forecast at a bound");
  const Matrix drawn = own.fit.process->given(placed)->sample(draws, rng);
  for (Index j = 0; j < dim(); ++j) {
    const auto values = drawn.col(j).array();
    if ((values < open[j].low || values > open[j].high).cast<double>().mean() <= most_piled) continue;
    throw InputError(
        "{}at {}, the forecast of '{}' runs into a bound that was only inferred; fit with {} if there is none, or give "
        "the true one",
        groups_.prefix(asked.group.value_or(0)), columns_.format_time(asked.t), excerpt(columns_.values[j]),
        option_name("support", columns_.values[j] + "=-inf,inf"));
  }
}

bool Model::has_velocity(std::optional<Index> group) const {
  return part(group).fit.process->velocity({}, Matrix(0, dim())).has_value();
}

Matrix Model::velocity(const Context& context, const MatrixView& x) const {
  if (x.cols() != dim()) throw InputError("the model has {} value column(s), and the points have {}", dim(), x.cols());
  if (!x.allFinite()) throw InputError("the points hold NaN or infinity");
  const Part& own = part(context.group);
  const std::optional<Matrix> found = restored_velocity(*own.fit.process, own.scaling, standard(context), x);
  if (!found) {
    throw InputError("{}this '{}' model has not learnt how points move; fit 'drift'",
                     groups_.prefix(context.group.value_or(0)), method_);
  }
  return *found;
}

DistributionPtr Model::given(const Context& context) const {
  const Part& own = part(context.group);
  return restore(own.fit.process->given(standard(context)), own.scaling);
}

Vector Model::evaluate(const Series& points, Evaluator what) const {
  return evaluate(points, 1, [&](const Distribution& own, const Series& rows) -> Vector {
    if (rows.is_exact()) return (own.*what)(rows.x);
    if (what == &Distribution::cdf)
      return of_own_values(
          own, rows, [](const Distribution& some, const Series& cells, const Indices&) { return some.cdf(cells.x); });
    const Vector logs = log_likelihoods(own, rows);
    return what == &Distribution::logpdf ? logs : Vector(logs.unaryExpr([](double value) { return std::exp(value); }));
  });
}

Matrix Model::evaluate(const Series& points, Index columns, const Answer& answer) const {
  if (points.dim() != dim())
    throw InputError("the model has {} value column(s), and the points have {}", dim(), points.dim());
  if (!points.t.allFinite() || !points.x.allFinite()) throw InputError("the points hold NaN or infinity");
  const std::vector<Indices> alike = rows_by_context(points);
  for (const Indices& rows : alike) (void)standard(points.context(rows[0]));  // The same refusal at any thread count.
  Matrix result(points.size(), columns);
  parallel_for(count(alike), [&](Index i) {
    const Context context = points.context(alike[i][0]);
    const Part& own = part(context.group);
    // Unlike `given`, this copies no components into the data's units.
    const DistributionPtr distribution = rescaled(own.fit.process->given(standard(context)), own.scaling);
    result(alike[i], Eigen::indexing::all) = answer(*distribution, points.select(alike[i]));
  });
  if (result.hasNaN()) throw InputError("a point is too far from the data for this model to evaluate");
  return result;
}

Vector Model::logpdf(const Vector& t, const Matrix& x) const { return evaluate({t, x}, &Distribution::logpdf); }
Vector Model::pdf(const Vector& t, const Matrix& x) const { return evaluate({t, x}, &Distribution::pdf); }
Vector Model::cdf(const Vector& t, const Matrix& x) const { return evaluate({t, x}, &Distribution::cdf); }

std::vector<GaussianGroup> Model::components(const Context& context) const {
  const Part& own = part(context.group);
  if (!own.fit.process->has_components())
    throw InputError("a model of '{}' has no components with weights over time; fit a mixture, as with {}", method_,
                     option_name("method", "node"));
  const Context any = columns_.covariates.empty() ? standard(context) : with_usual_covariates().standard(context);
  return restore(own.fit.process->components(any.t), own.scaling);
}

Vector Model::weights(const Context& context) const {
  std::vector<double> all;
  for (const GaussianGroup& own : components(context)) all.insert(all.end(), own.weights.begin(), own.weights.end());
  return to_vector(all);
}

Model Model::member(Index group) const {
  Model one(method_, columns_, {}, {});
  one.parts_ = {part(group)};
  one.fixed_ = fixed_;
  one.takes_usual_ = takes_usual_;
  return one;
}

Model Model::only(const std::string& group) const {
  if (!groups_.has_column())
    throw InputError("the model has no groups, as it was fitted without {}", option_name("group"));
  const Index place = find_label(groups_.names, group, "group");
  const std::string& name = groups_.names[place];
  Model one({"", {name}}, {member(place)}, subjects().of_group(name));
  one.group_column_ = group_column_;
  return one;
}

Model Model::extrapolating() const {
  Model copy = *this;
  for (Part& own : copy.parts_) own.extrapolate = true;
  return copy;
}

bool Model::can_forecast() const {
  return std::ranges::all_of(parts_, [](const Part& own) { return own.periodic || own.fit.process->forecasts(); });
}

Model Model::forecasting() const {
  if (!can_forecast()) {
    throw InputError(
        "this '{}' model has learnt nothing that it could continue; a new fit by 'drift', 'smooth' or 'auto' can "
        "forecast, and {} repeats the last distribution",
        method_, option_name("extrapolate"));
  }
  Model copy = *this;
  for (Part& own : copy.parts_) own.forecast = true;
  return copy;
}

Model Model::wrapped(bool periodic) const {
  Model copy = *this;
  for (Part& own : copy.parts_) {
    own.wrapped = true;
    own.periodic = periodic;
  }
  return copy;
}

}  // namespace driftmix
