#include "core/model/fit.hpp"

#include "core/base/strings.hpp"
#include "core/base/value_notes.hpp"
#include "core/data/censoring.hpp"
#include "core/data/dependence.hpp"
#include "core/data/frame.hpp"
#include "core/data/row_weights.hpp"
#include "core/estimation/shared_work.hpp"
#include "core/model/background.hpp"
#include "core/model/cautions.hpp"
#include "core/regression/effect_words.hpp"
#include "core/regression/with_regression.hpp"
#include "core/wrappers/bounds.hpp"
#include "core/wrappers/cycle.hpp"
#include "core/wrappers/warp.hpp"

namespace driftmix {
namespace {

/// The rows that count, in canonical order and with their units of dependence.
Series checked_rows(const Method& method, const Series& data, const std::vector<std::string>& names) {
  if (data.dim() < 1) throw InputError("there is no column of values");
  if (data.dim() > method.max_dim) {
    throw InputError("'{}' takes at most {} value column(s), and the data has {}; choose with {}", method.name,
                     method.max_dim, data.dim(), option_name("values"));
  }
  if (data.has_covariates() && data.covariates.rows() != data.size())
    throw InputError("there are {} rows of covariates for {} rows", data.covariates.rows(), data.size());
  if (data.cells.size() > 0 && (data.cells.rows() != data.size() || data.cells.cols() != data.dim()))
    throw InputError("the cells' kinds do not have the shape of the values");
  for (Index i = 0; i < data.size(); ++i) {
    if (!std::isfinite(data.t[i]) || !data.x.row(i).allFinite() || !data.context(i).covariates.allFinite())
      throw InputError("row {} holds NaN or infinity", i + 1);
  }
  for (Index j = 0; j < data.cells.cols(); ++j) {
    if (observed_rows(data, j).empty())
      throw InputError("'{}' is missing in every row; choose other columns with {}", excerpt(names[j]),
                       option_name("values"));
  }
  const Series rows = count_out(data).rows;
  if (rows.size() < 2) throw InputError("a fit needs at least 2 rows, and the data has {}", rows.size());
  return with_dependence(with_stand_ins(rows.sorted()));
}

FitRequest checked_request(FitRequest request, const Method& method, const Series& rows) {
  if (!method.has_density) request.measure.reset();
  if (request.measure) request.support = request.measure->support;
  request.columns = request.columns.named_for(rows.dim());
  if (request.columns.clock && !request.period) request.period = 1;
  if (request.window && !(*request.window > 0))
    throw InputError("the window must be wider than zero, unlike {}", *request.window);
  if (request.period &&
      !(*request.period > 0 && std::isfinite(*request.period) && rows.t[0] + *request.period > rows.t[0]))
    throw InputError("the period must be longer than zero, unlike {}", *request.period);
  if (!request.support.empty() && count(request.support) != rows.dim())
    throw InputError("there are {} supports for {} value column(s)", request.support.size(), rows.dim());
  CovariateColumns& covariates = request.columns.covariates;
  if (covariates.empty()) {
    for (const std::string& name : numbered("c", rows.covariates.cols())) covariates.push_back({name});
  }
  if (count(covariates) != rows.covariates.cols())
    throw InputError("there are {} names for {} covariates", covariates.size(), rows.covariates.cols());
  check_limits(covariates);
  return request;
}

bool gives_bounds(const FitRequest& request) {
  return std::ranges::any_of(request.support, [](const auto& interval) { return interval && interval->is_bounded(); });
}

/// The method inside its wrappers, from the innermost to the outermost.
Estimator wrapped_estimator(const Method& method, const FitRequest& request, const FitTask& task) {
  Estimator estimator = method.estimator ? method.estimator : with_likeliest_warps(standardised(method));
  if (needs_regression(task.rows, request)) estimator = with_regression(estimator);
  estimator = with_bounds(estimator);
  if (method.of_several_values && task.rows.dim() > 1)
    estimator = [&method, whole = estimator](const FitTask& own) { return method.of_several_values(own, whole); };
  if (request.period) estimator = with_cycle(estimator);
  return estimator;
}

/// The times that become 0 and 1. A cycle of dates or times of day starts at midnight.
Scaling time_range(const Series& sorted, const FitRequest& request) {
  const bool in_days = request.columns.dated || request.columns.clock;
  const double start = request.period && in_days ? std::floor(sorted.t[0]) : sorted.t[0];
  const double end = request.period ? start + *request.period : sorted.t[sorted.size() - 1];
  return {start, end, Vector::Zero(sorted.dim()), Vector::Ones(sorted.dim())};
}

/// Returns where the covariates lay.
std::vector<Extent> standardise_covariates(Series& rows, const CovariateColumns& covariates) {
  std::vector<Extent> extents;
  for (Index k = 0; k < count(covariates); ++k) {
    const Extent& extent = extents.emplace_back(Extent::of(rows, k, covariates[k]));
    for (double& cell : rows.covariates.col(k)) cell = extent.standardise(cell);
  }
  return extents;
}

/// Nearly all the way from the rows to each inferred bound. One that rows lie on is no guess.
Support open_range(const Series& rows, const Support& support, const Support& given) {
  constexpr double share = 1e-6;  // A decay in logs stays short of this, and a warp squeezes a line far past it.
  Support open(support.size());
  for (Index j = 0; j < rows.dim(); ++j) {
    const Interval seen{rows.x.col(j).minCoeff(), rows.x.col(j).maxCoeff()};
    if (support[j].low != given[j].low && support[j].low < seen.low)
      open[j].low = std::lerp(support[j].low, seen.low, share);
    if (support[j].high != given[j].high && support[j].high > seen.high)
      open[j].high = std::lerp(support[j].high, seen.high, share);
  }
  return std::ranges::any_of(open, &Interval::is_bounded) ? open : Support();
}

/// On each side where cells are censored, the furthest that any is known to reach.
Support uncensored_range(const Series& rows) {
  Support range(rows.dim());
  for (Index j = 0; j < rows.dim(); ++j) {
    const Interval limits = within_limits(rows, j);
    if (std::isfinite(limits.low)) range[j].low = rows.x.col(j).minCoeff();
    if (std::isfinite(limits.high)) range[j].high = rows.x.col(j).maxCoeff();
  }
  return std::ranges::any_of(range, &Interval::is_bounded) ? range : Support();
}

Model fit_wrapped(const Method& method, Series rows, const FitRequest& request, Notes* notes) {
  const Support support = bounds_of(rows, request, method.infers_bounds, notes);
  const Scaling range = time_range(rows, request);
  rows.t = rows.t.unaryExpr([&](double t) { return request.period ? range.phase(t) : range.time(t); });
  // Neighbours in a cycle are far apart in the series, so only its stretches are left to say what depends on what.
  if (request.period && rows.dependence == Dependence::series) rows.dependence = Dependence::subjects;
  if (!rows.has_counts()) rows.w /= rows.w.mean();
  const Background background{.extents = standardise_covariates(rows, request.columns.covariates),
                              .open_range = open_range(rows, support, as_given(request.support, rows.dim())),
                              .uncensored = uncensored_range(rows)};
  FitTask task{std::exchange(rows, {}).sorted(), support, request, notes, {range.start, range.end}};
  for (const Extent& extent : background.extents) task.covariates.push_back({extent.low, extent.high});
  task.request.shared = nullptr;
  task.request.window.reset();
  if (request.window && range.end > range.start) task.request.window = *request.window / (range.end - range.start);
  Fit fitted = wrapped_estimator(method, request, task)(task);
  if (fitted.report.candidates == 0) fitted.report.options = Options(method.options, request.settings).all();
  std::vector<std::string> findings = effects_in_words(fitted.report.effects, request.columns);
  if (!fitted.report.finding.empty()) findings.push_back(fitted.report.finding);
  fitted.report.finding = fmt::format("{}", fmt::join(findings, "\n"));
  return Model(method.name, request.columns, range, fitted)
      .wrapped(request.period.has_value())
      .with_background(background);
}

}  // namespace

FitRequest with_lattices(FitRequest request, const Series& rows, Notes* notes) {
  const Columns& columns = request.columns;
  for (const std::string& name : columns.discrete) {
    if (std::ranges::count(columns.values, name) == 0) throw unknown_name("discrete value", name, columns.values);
  }
  ValueNotes steps(notes);
  for (const Index j : indices_where(rows.dim(), [&](Index own) { return columns.is_discrete(own); })) {
    request.support.resize(rows.dim());
    const std::string& name = columns.values[j];
    const std::optional<Interval> given = std::exchange(request.support[j], Interval());
    if (request.lattices.contains(name)) continue;
    const Lattice& lattice = request.lattices[name] = Lattice::of(rows, j, name, given);
    if (!given) note_lattice(name, lattice, steps);
  }
  return request;
}

Model fit(const Method& method, const Series& data, const FitRequest& given, Notes* notes) {
  const Options options(method.options, given.settings);
  const Series rows = checked_rows(method, data, given.columns.named_for(data.dim()).values);
  const FitRequest request = with_lattices(checked_request(given, method, rows), rows, notes);
  const Scaling scaling =
      *shared_step(request.shared, "scaling", [&] { return Scaling::of(rows, request.columns.values); });
  if (notes != nullptr) note_far_rows(rows, scaling, request.columns, *notes);
  if (notes != nullptr) note_unmeasured(rows, request.columns, *notes);
  if (notes != nullptr) note_selective_dropout(rows, *notes);
  if (notes != nullptr && !method.infers_bounds) note_crowded_ends(rows, request, *notes);
  if (notes != nullptr && method.infers_bounds) note_few_values(rows, request.columns, *notes);

  const bool needs_wrappers = method.estimator || method.infers_bounds || request.period || gives_bounds(request) ||
                              needs_regression(rows, request);
  const auto fit_plainly = [&] {
    const auto problem =
        shared_step(request.shared, "problem", [&] { return pose_scaled(method, rows, scaling, request, notes); });
    return Model(method.name, request.columns, scaling, method.fit(*problem, options));
  };
  const Model model = needs_wrappers ? fit_wrapped(method, rows, request, notes) : fit_plainly();
  if (notes != nullptr) note_impossible_mass(model.with_usual_covariates(), rows, request.support, *notes);
  return model;
}

}  // namespace driftmix
