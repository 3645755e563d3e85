#include "core/wrappers/bounds.hpp"

#include "core/base/error.hpp"
#include "core/base/value_notes.hpp"
#include "core/data/censoring.hpp"
#include "core/data/natural_bounds.hpp"
#include "core/wrappers/average.hpp"
#include "core/wrappers/placed.hpp"
#include "core/wrappers/point_masses.hpp"
#include "core/wrappers/warp.hpp"

namespace driftmix {
namespace {

/// `support` without the bounds that rows lie on, unless they are `given`.
Support without_point_masses(const Series& rows, Support support, const Support& given) {
  for (Index j = 0; j < rows.dim(); ++j) {
    if (rows.x.col(j).minCoeff() == support[j].low) support[j].low = given[j].low;
    if (rows.x.col(j).maxCoeff() == support[j].high) support[j].high = given[j].high;
  }
  return support;
}

bool is_given(const GivenSupport& given, Index j) { return !given.empty() && given[j]; }

/// Limits of detection are no floor, and leave room beyond them.
Interval inferred_beside_limits(const Series& rows, Index j) {
  const Indices exact = exact_rows(rows, j);
  if (count(exact) == rows.size()) return inferred_bounds(rows, j);
  Interval bounds = exact.empty() ? Interval() : inferred_bounds(rows.select(exact), j);
  for (Index row = 0; row < rows.size(); ++row) {
    if (!is_low_censored(rows.cell(row, j)) && !is_high_censored(rows.cell(row, j))) continue;
    if (rows.x(row, j) <= bounds.low) bounds.low = rows.x(row, j) > 0 && bounds.low > 0 ? 0 : -HUGE_VAL;
    if (rows.x(row, j) >= bounds.high) bounds.high = HUGE_VAL;
  }
  return bounds;
}

/// Inferred bounds never make more faces than a model can have.
Support inferred_support(const Series& rows, const GivenSupport& given) {
  Support support = as_given(given, rows.dim());
  for (Index j = 0; j < rows.dim(); ++j) {
    if (!is_given(given, j)) support[j] = inferred_beside_limits(rows, j);
  }
  if (count(rows_by_face(rows.x, support)) <= most_faces) return support;
  return without_point_masses(rows, support, as_given(given, rows.dim()));
}

}  // namespace

Measure measure_of(const Series& rows, const GivenSupport& given) {
  Measure measure{GivenSupport(rows.dim()), {}};
  const Support support = inferred_support(rows, given);
  for (Index j = 0; j < rows.dim(); ++j) {
    if (is_given(given, j) || support[j].has_on_an_end(rows.x.col(j))) measure.support[j] = support[j];
  }
  for (const auto& entry : rows_by_face(rows.x, support)) measure.faces.push_back(entry.first);
  return measure;
}

Support bounds_of(const Series& rows, const FitRequest& request, bool infer, Notes* notes) {
  const Support given = as_given(request.support, rows.dim());
  Support support = infer ? inferred_support(rows, request.support) : given;
  if (request.measure) support = without_point_masses(rows, support, given);
  ValueNotes inferred(notes);
  for (Index j = 0; j < rows.dim(); ++j) {
    const std::string& name = request.columns.values[j];
    const Vector values = rows.x.col(j);
    const Interval& bounds = support[j];
    if (const Index outside = (values.array() < bounds.low || values.array() > bounds.high).count(); outside > 0) {
      throw InputError("{} value(s) of '{}' lie outside its support, {} to {}; they run from {} to {}", outside, name,
                       bounds.low, bounds.high, values.minCoeff(), values.maxCoeff());
    }
    if (const Interval limits = within_limits(rows, j); limits.low == bounds.high || limits.high == bounds.low)
      throw InputError("a censored cell of '{}' says only that it is inside its support; leave it empty", name);
    if (bounds != given[j]) {
      inferred.add(name, fmt::format("took '{}' to lie between {} and {}, as every row does ({} says that it need not)",
                                     name, bounds.low, bounds.high, option_name("support", name + "=-inf,inf")));
    }
  }
  return support;
}

Estimator with_doubt(Estimator bounded) {
  return [bounded = std::move(bounded)](const FitTask& task) -> Fit {
    constexpr double doubt = 1e-13;
    const Support given = as_given(task.request.support, task.rows.dim());
    if (task.support == given) return bounded(task);
    const Fit sure = bounded(task);
    const Estimator broad = [](const FitTask& inside) { return Fit{broad_gaussian(inside.rows.x), {}}; };
    Series rows = task.rows;
    rows.covariates = {};
    const Fit wary = with_point_masses(with_likeliest_warps(broad))({rows, given, task.request, nullptr});
    return {average({sure.process, wary.process}, Vector::Zero(1), to_vector({1 - doubt, doubt})), sure.report};
  };
}

}  // namespace driftmix
