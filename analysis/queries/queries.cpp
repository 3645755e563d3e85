#include "analysis/queries/queries.hpp"
#include "analysis/queries/lms.hpp"
#include "analysis/uncertainty/centile_bands.hpp"
#include "core/base/strings.hpp"
#include "core/data/frame.hpp"
#include "core/data/labels.hpp"
#include "core/math/statistics.hpp"
#include "core/model/subject_curves.hpp"
#include "core/regression/effect_words.hpp"

namespace driftmix {
namespace {

std::string allowed_values(const OptionSpec& spec) {
  if (spec.kind == OptionSpec::choice) return fmt::format("{}", fmt::join(spec.choices, " "));
  return fmt::format("{} to {}", spec.min, spec.max);
}

template <class... Names>
Frame context_table(const Model& model, const Names&... names) {
  return Frame(model.groups().cell(model.groups().column), model.columns().time, names...);
}

template <class... Cells>
void add_in_context(Frame& table, const Model& model, const Context& context, const Cells&... cells) {
  const Groups& groups = model.groups();
  table.row(groups.cell(groups.names[context.group.value_or(0)]), model.columns().time_cell(context.t), cells...);
}

}  // namespace

void check_answer_size(Index contexts, Index n, Index columns) {
  constexpr double most_values = 2e8;
  if (static_cast<double>(n) * static_cast<double>(contexts * columns) > most_values)
    throw InputError("{} asks for over 200 million values", option_name("n"));
}

std::vector<Context> contexts_at(const Model& model, const Vector& times) {
  std::vector<Context> contexts;
  for (Index group = 0; group < model.groups().size(); ++group) {
    for (const double t : times) contexts.push_back({t, group});
  }
  return contexts;
}

Matrix draw_rows(const Model& model, const Context& context, Index n, std::uint64_t seed, Index place) {
  const std::string& group = model.groups().names.at(context.group.value_or(0));
  Rng rng(group.empty() ? seed : stable_hash(group, seed), "sample", place);
  return model.given(context)->sample(n, rng);
}

Frame sample_table(const Model& model, const Vector& times, Index n, std::uint64_t seed) {
  const std::vector<Context> contexts = contexts_at(model, times);
  check_answer_size(count(contexts), n, model.dim());
  Frame table = context_table(model, model.columns().values);
  for (Index k = 0; k < count(contexts); ++k) {
    const Matrix draws = draw_rows(model, contexts[k], n, seed, k % times.size());
    for (Index i = 0; i < n; ++i) add_in_context(table, model, contexts[k], Vector(draws.row(i)));
  }
  return table;
}

Frame lms_table(const Model& model, const Vector& times) {
  if (model.dim() != 1)
    throw InputError("an LMS table is of one value, and the model has {}; choose with {}", model.dim(),
                     option_name("values"));
  Frame table = context_table(model, "L", "M", "S", "worst_z_error");
  for (const Context& context : contexts_at(model, times)) {
    const std::optional<Lms> lms = closest_lms(*model.given(context));
    if (!lms) {
      throw InputError(
          "at {}, the centiles from -3 to 3 deviations are not all above zero and apart, as LMS needs; "
          "if the values are positive, fit with {}",
          model.columns().format_time(context.t), option_name("support", "0,inf"));
    }
    constexpr double tolerable = 0.3;  // In z. That takes a 3rd centile to the 6th.
    if (lms->body_error > tolerable) {
      throw InputError(
          "at {}, the nearest L, M and S miss the model's z-scores by {:.2f}; publish a table of its quantiles",
          model.columns().format_time(context.t), lms->body_error);
    }
    add_in_context(table, model, context, lms->power, lms->median, lms->variation, lms->worst_error);
  }
  return table;
}

Frame empty_quantiles(const Model& model, std::optional<double> level) {
  const std::vector<std::string> limits =
      level ? std::vector<std::string>{"lower", "upper"} : std::vector<std::string>();
  return Frame(value_cell(model, "value"), "p", "quantile", limits);
}

std::vector<std::string> value_cell(const Model& model, const std::string& text) {
  return model.dim() > 1 ? std::vector{text} : std::vector<std::string>();
}

Frame quantiles_in(const Model& model, const Context& context, const Vector& p, std::optional<double> level) {
  if (level) check_level(*level);
  const DistributionPtr whole = model.given(context);
  Frame table = empty_quantiles(model, level);
  for (Index j = 0; j < model.dim(); ++j) {
    const DistributionPtr fitted = marginal(whole, {j});
    const Vector quantiles = fitted->quantile(p);
    const std::optional<CentileDoubt> doubt = level ? model.doubt(context, j) : std::nullopt;
    if (level && !doubt && model.is_forecasting())
      throw InputError("a forecast has no confidence limits; its centiles already include the doubt about the trend");
    if (level && !doubt)
      throw InputError(
          "this model has no covariance to give confidence limits; `bands` gets them from the data, by refitting");
    const Matrix limits = level && doubt ? doubt->limits(*fitted, p, *level) : Matrix(p.size(), 0);
    for (Index i = 0; i < p.size(); ++i)
      table.row(value_cell(model, model.columns().values[j]), p[i], quantiles[i], Vector(limits.row(i)));
  }
  return table;
}

Frame quantile_table(const Model& model, const Vector& times, const Vector& p, std::optional<double> level) {
  Frame table = context_table(model);
  std::vector<Frame> answers{empty_quantiles(model, level)};
  for (const Context& context : contexts_at(model, times)) {
    answers.push_back(quantiles_in(model, context, p, level));
    for (Index i = 0; i < answers.back().rows(); ++i) add_in_context(table, model, context);
  }
  return side_by_side(table, join_frames(answers));
}

Frame quantiles_given(const Model& model, const Histories& histories, const Indices& visits, const Context& context,
                      const Vector& p) {
  Frame table = empty_quantiles(model, {});
  for (Index j = 0; j < model.dim(); ++j) {
    const Vector quantiles = histories.quantiles(visits, context, j, p);
    for (Index i = 0; i < p.size(); ++i) table.row(value_cell(model, model.columns().values[j]), p[i], quantiles[i]);
  }
  return table;
}

Frame next_visit_table(const Model& model, const Observations& history, const Vector& times, const Vector& p) {
  const Histories histories(model, history);
  const Groups& groups = model.groups();
  Frame table(history.subjects.column, groups.cell(groups.column), model.columns().time);
  std::vector<Frame> answers{empty_quantiles(model, {})};
  for (Index subject = 0; subject < history.subjects.size(); ++subject) {
    for (const double t : times) {
      const Context context = histories.context(subject, t);
      answers.push_back(quantiles_given(model, histories, histories.visits(subject), context, p));
      for (Index i = 0; i < answers.back().rows(); ++i)
        table.row(history.subjects.names[subject], groups.cell(groups.names[context.group.value_or(0)]),
                  model.columns().time_cell(t));
    }
  }
  return side_by_side(table, join_frames(answers));
}

Frame effect_table(const Model& model, double level) {
  check_level(level);
  if (model.columns().covariates.empty())
    throw InputError("the model has no covariates, and so no effects; fit it with {} or {}", option_name("covariates"),
                     option_name("site"));
  const Groups& groups = model.groups();
  Frame table(groups.cell(groups.column), "value", "term", "level", "aspect", "estimate", "lower", "upper");
  for (Index group = 0; group < groups.size(); ++group) {
    for (const Effect& own : model.report(group).effects)
      table.row(groups.cell(groups.names[group]), own.value, own.term, own.level, own.aspect,
                Vector(with_limits(own, level)));
  }
  if (table.rows() == 0)
    throw InputError("the model holds no effects: no covariate varied, or an earlier release saved it; fit it again");
  return table;
}

Frame weight_table(const Model& model, const Vector& times) {
  Index most = 0;  // Groups that share no components may have different numbers of them.
  for (Index group = 0; group < model.groups().size(); ++group)
    most = std::max(most, model.weights({model.scaling(group).start, group}).size());
  Frame table = context_table(model, numbered("w", most));
  for (const Context& context : contexts_at(model, times)) {
    const Vector weights = model.weights(context);
    add_in_context(table, model, context, weights, std::vector(most - weights.size(), Frame::missing));
  }
  return table;
}

Frame component_table(const Model& model, const Vector& times) {
  Frame table = context_table(model, "component", "weight", "value", "mean", numbered("cov", model.dim()));
  for (const Context& context : contexts_at(model, times)) {
    const std::vector<GaussianGroup> parts = model.components(context);
    for (Index s = 0; s < count(parts); ++s) {
      for (Index j = 0; j < model.dim(); ++j) {
        add_in_context(table, model, context, s + 1, parts[s].weights[0], model.columns().values[j],
                       parts[s].means(0, j), Vector(parts[s].covariance.col(j)));
      }
    }
  }
  return table;
}

Frame subject_weight_table(const Model& model, const Vector& times, const std::vector<std::string>& names) {
  constexpr double slack = 1e-9;
  const SubjectCurves& subjects = model.subjects();
  if (subjects.empty()) {
    throw InputError("the model has no subjects' curves; they need repeated measures, fitted with {} and {}",
                     option_name("method", "node"), option_name("subject"));
  }
  const Groups& groups = model.groups();
  Frame table(subjects.column, groups.cell(groups.column), model.columns().time,
              numbered("w", subjects.curves[0].weights.rows()));
  const Scaling& range = subjects.range;
  for (Index i = 0; i < count(names.empty() ? subjects.names : names); ++i) {
    const Index s = names.empty() ? i : find_label(subjects.names, names[i], "subject");
    const SubjectCurves::Curve& curve = subjects.curves[s];
    for (const double t : times) {
      const double unit = model.is_periodic() ? range.phase(t) : (t - range.start) / (range.end - range.start);
      const bool followed = unit >= curve.times[0] - slack && unit <= curve.times[curve.times.size() - 1] + slack;
      const Vector weights = followed ? interpolate(curve.times, curve.weights, unit)
                                      : Vector::Constant(curve.weights.rows(), Frame::missing);
      table.row(subjects.names[s], groups.cell(curve.group), model.columns().time_cell(t), weights);
    }
  }
  return table;
}

Frame method_table(const std::vector<std::string>& names) {
  Frame table("method", "option", "default", "allowed", "searched", "description");
  for (const std::string& name : names) {
    const Method& method = find_method(name);
    table.row(name, "", "", "", "", method.summary);
    for (const OptionSpec& spec : method.options) {
      table.row(name, spec.name, spec.search.empty() ? spec.fallback : "auto", allowed_values(spec),
                fmt::format("{}", fmt::join(spec.search, " ")), spec.help);
    }
  }
  return table;
}

}  // namespace driftmix
