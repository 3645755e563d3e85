#include "core/model/wrappers/bounds.hpp"

#include "core/math/statistics.hpp"
#include "core/model/wrappers/average.hpp"
#include "core/model/wrappers/placed.hpp"

namespace driftmix {
namespace {

/// The natural bounds that the values come near: within their own range of 0, or within half of it of 1 or 100.
Interval inferred_bounds(const Vector& values) {
  Interval bounds = natural_bounds(values);
  const double top = values.maxCoeff();
  const double spread = top - sample_quantile(values, 0.5);
  if (bounds.high - top > spread / 4) bounds.high = HUGE_VAL;
  if (values.minCoeff() > 3 * (top - values.minCoeff()) && !std::isfinite(bounds.high)) bounds.low = -HUGE_VAL;
  return bounds;
}

}  // namespace

Support bounds_of(const Series& rows, const FitRequest& request, bool infer, Notes* notes) {
  Support support;
  for (Index j = 0; j < rows.dim(); ++j) {
    const std::string& name = request.columns.values[j];
    const Vector values = rows.x.col(j);
    const bool given = !request.support.empty() && request.support[j];
    const Interval usual = infer ? inferred_bounds(values) : Interval();
    const Interval bounds = request.support.empty() ? usual : request.support[j].value_or(usual);
    if (const Index outside = (values.array() < bounds.low || values.array() > bounds.high).count(); outside > 0) {
      throw InputError("{} value(s) of '{}' lie outside its support, {} to {}; they run from {} to {}", outside, name,
                       bounds.low, bounds.high, values.minCoeff(), values.maxCoeff());
    }
    if (!given && bounds.is_bounded() && notes != nullptr) {
      notes->push_back(fmt::format("took '{}' to lie between {} and {}, as every row does ({} says that it need not)",
                                   name, bounds.low, bounds.high, option_name("support", name + "=-inf,inf")));
    }
    support.push_back(bounds);
  }
  return support;
}

Estimator with_doubt(Estimator bounded) {
  return [bounded = std::move(bounded)](const FitTask& task) -> Fit {
    constexpr double doubt = 1e-13;
    const Fit sure = bounded(task);
    return {average({sure.process, broad_gaussian(task.rows.x)}, Vector::Zero(1), to_vector({1 - doubt, doubt})),
            sure.report};
  };
}

}  // namespace driftmix
