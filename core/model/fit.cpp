#include "core/model/fit.hpp"

#include "core/data/dependence.hpp"
#include "core/data/row_weights.hpp"
#include "core/model/cautions.hpp"
#include "core/model/wrappers/bounds.hpp"
#include "core/model/wrappers/cycle.hpp"
#include "core/model/wrappers/point_masses.hpp"
#include "core/model/wrappers/warp.hpp"

namespace driftmix {
namespace {

/// The rows that count, in canonical order and with their units of dependence.
Series checked_rows(const Method& method, const Series& data) {
  if (data.dim() < 1) throw InputError("there is no column of values");
  if (data.dim() > method.max_dim) {
    throw InputError("'{}' takes at most {} value column(s), and the data has {}; choose with {}", method.name,
                     method.max_dim, data.dim(), option_name("values"));
  }
  for (Index i = 0; i < data.size(); ++i) {
    if (!std::isfinite(data.t[i]) || !data.x.row(i).allFinite())
      throw InputError("row {} holds NaN or infinity", i + 1);
  }
  const Series rows = count_out(data).rows;
  if (rows.size() < 2) throw InputError("a fit needs at least 2 rows, and the data has {}", rows.size());
  return with_serial_blocks(rows.sorted());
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

  return request;
}

bool gives_bounds(const FitRequest& request) {
  return std::ranges::any_of(request.support, [](const auto& interval) { return interval && interval->is_bounded(); });
}

/// The method inside its wrappers, from the innermost to the outermost.
Estimator wrapped_estimator(const Method& method, const FitRequest& request, const Support& support) {
  Estimator estimator = method.estimator ? method.estimator : with_likeliest_warps(standardised(method));
  estimator = with_point_masses(estimator);
  const Support given = as_given(request.support, count(support));
  if (support != given) estimator = with_doubt(estimator, given);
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

Model fit_wrapped(const Method& method, Series rows, const FitRequest& request, Notes* notes) {
  const Support support = bounds_of(rows, request, method.infers_bounds, notes);
  const Scaling range = time_range(rows, request);
  rows.t = rows.t.unaryExpr([&](double t) { return request.period ? range.phase(t) : range.time(t); });
  if (!rows.has_counts()) rows.w /= rows.w.mean();
  FitTask task{rows.sorted(), support, {.settings = request.settings, .seed = request.seed}, notes};
  task.times = {range.start, range.end};
  task.request.measure = request.measure;
  task.request.columns.values = request.columns.values;
  if (request.window && range.end > range.start) task.request.window = *request.window / (range.end - range.start);
  Fit fitted = wrapped_estimator(method, request, support)(task);
  if (fitted.report.candidates == 0) fitted.report.options = Options(method.options, request.settings).all();
  return Model(method.name, request.columns, range, fitted).wrapped(request.period.has_value());
}

}  // namespace

Model fit(const Method& method, const Series& data, const FitRequest& given, Notes* notes) {
  if (method.combine) {
    Method current = method;
    current.estimator = std::exchange(current.combine, nullptr);
    current.infers_bounds = true;
    return fit(current, data, given, notes);
  }
  const Options options(method.options, given.settings);
  const Series rows = checked_rows(method, data);
  const FitRequest request = checked_request(given, method, rows);
  const Scaling scaling = Scaling::of(rows, request.columns.values);
  if (notes != nullptr) note_far_rows(rows, request.columns, *notes);
  if (notes != nullptr && !method.infers_bounds) note_crowded_ends(rows, request, *notes);

  const bool needs_wrappers = method.estimator || method.infers_bounds || request.period || gives_bounds(request);
  const Model model = needs_wrappers ? fit_wrapped(method, rows, request, notes)
                                     : Model(method.name, request.columns, scaling,
                                             method.fit(pose_scaled(method, rows, scaling, request, notes), options));
  if (notes != nullptr) note_impossible_mass(model, rows, request.support, *notes);
  return model;
}

}  // namespace driftmix
