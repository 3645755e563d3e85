#include "core/model/model.hpp"

#include "core/base/parallel.hpp"
#include "core/model/fitting.hpp"
#include "core/model/wrappers/placed.hpp"

namespace driftmix {

Model::Model(std::string method, Columns columns, Scaling scaling, Fit fit)
    : method_(std::move(method)), columns_(std::move(columns)), scaling_(std::move(scaling)), fit_(std::move(fit)) {}

double Model::standard_time(double t) const {
  const double slack = 1e-9 * (scaling_.end - scaling_.start);
  if (!std::isfinite(t)) throw InputError("a time is NaN or infinite");
  if (periodic_) return scaling_.phase(t);
  if (!extrapolate_ && (t < scaling_.start - slack || t > scaling_.end + slack)) {
    throw InputError("time {} is outside the fitted range, {} to {}; {} uses the nearer end", columns_.format_time(t),
                     columns_.format_time(scaling_.start), columns_.format_time(scaling_.end),
                     option_name("extrapolate"));
  }
  return scaling_.time(t);
}

DistributionPtr Model::at(double t) const { return restore(fit_.process->at(standard_time(t)), scaling_); }

Vector Model::evaluate(const Vector& t, const Matrix& x, Evaluator what) const {
  if (x.cols() != dim()) throw InputError("the model has {} value column(s), and the points have {}", dim(), x.cols());
  if (x.rows() != t.size()) throw InputError("there are {} times for {} points", t.size(), x.rows());
  if (!t.allFinite() || !x.allFinite()) throw InputError("the points hold NaN or infinity");
  const std::vector<Indices> groups = rows_by_time(t);
  Vector result(t.size());
  if (groups.empty()) return result;
  for (const double end : {t.minCoeff(), t.maxCoeff()}) (void)at(end);  // The same refusal at any thread count.
  parallel_for(count(groups), [&](Index g) {
    const Matrix points = x(groups[g], Eigen::indexing::all);
    result(groups[g]) = ((*at(t[groups[g].front()])).*what)(points);
  });
  if (result.hasNaN()) throw InputError("a point is too far from the data for this model to evaluate");
  return result;
}

Vector Model::logpdf(const Vector& t, const Matrix& x) const { return evaluate(t, x, &Distribution::logpdf); }
Vector Model::pdf(const Vector& t, const Matrix& x) const { return evaluate(t, x, &Distribution::pdf); }
Vector Model::cdf(const Vector& t, const Matrix& x) const { return evaluate(t, x, &Distribution::cdf); }

std::vector<GaussianGroup> Model::components(double t) const {
  if (!has_components()) {
    throw InputError("a '{}' model has no components with weights over time; fit a mixture such as 'node'", method_);
  }
  return restore(fit_.process->components(standard_time(t)), scaling_);
}

Vector Model::weights(double t) const {
  std::vector<double> all;
  for (const GaussianGroup& group : components(t)) all.insert(all.end(), group.weights.begin(), group.weights.end());
  return to_vector(all);
}

Model Model::extrapolating() const {
  Model copy = *this;
  copy.extrapolate_ = true;
  return copy;
}

Model Model::wrapped(bool periodic) const {
  Model copy = *this;
  copy.wrapped_ = true;
  copy.periodic_ = periodic;
  return copy;
}

}  // namespace driftmix
